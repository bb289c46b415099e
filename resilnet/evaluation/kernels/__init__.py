"""The compiled part of the flow evaluator. It works on arrays alone, and never allocates."""
