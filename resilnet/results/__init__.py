"""Runs and their fronts, quality indicators, and the run folder."""
