"""The location model: its tables, and the network that they describe."""
