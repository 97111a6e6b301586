"""Files and figures out."""
