"""Sampling, moments, correlations and the variance of a total."""
