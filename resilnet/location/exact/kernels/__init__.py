"""The compiled parts of the Lagrangian method."""
