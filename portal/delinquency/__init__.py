"""What follows when a bill is not paid: fees, notices, cutoff, and the way back."""
