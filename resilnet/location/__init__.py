"""The robust location model: its tables, scorer, kernels, encoding, exact methods and plots."""
