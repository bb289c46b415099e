"""The optional tables for contracts, sizes, advance orders, safety stock, scores and lasting damage."""
