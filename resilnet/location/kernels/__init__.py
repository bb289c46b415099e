"""The compiled parts of the location evaluator."""
