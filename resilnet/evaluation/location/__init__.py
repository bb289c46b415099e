"""Scoring and evaluating plans of the location model."""
