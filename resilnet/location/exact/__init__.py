"""Proofs for the location model: its MILP, and Lagrangian bounds."""
