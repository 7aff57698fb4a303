"""What the field runs and the regional adapter of DNDC-Rice have in common."""
