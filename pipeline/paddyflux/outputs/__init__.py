"""Summaries, figures, the report and exports."""
