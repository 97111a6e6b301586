"""What members ask and staff decide: one workflow, and one module in kinds/ for each kind."""
