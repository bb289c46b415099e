"""The scenario model's rules as one table of columns and rows, from which both solvers are derived."""
