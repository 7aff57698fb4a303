"""One writer per format. Each file adds up to the result's total."""
