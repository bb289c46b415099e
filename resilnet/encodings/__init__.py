"""Genomes: what they hold, how they are varied, and how they become plans."""
