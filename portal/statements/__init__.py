"""A bill as its reader sees it: one value, which the page, the PDF and the postcard all show."""
