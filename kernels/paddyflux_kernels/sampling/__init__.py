"""Stratified random numbers that are a pure function of a key and the draw number."""
