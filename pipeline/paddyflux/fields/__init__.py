"""Single fields, simulated day by day."""
