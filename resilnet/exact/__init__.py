"""Exact methods: the network's MILP, the augmented ε-constraint method, lower bounds and the LP engine."""
