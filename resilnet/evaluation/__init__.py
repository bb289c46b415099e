"""Plans, the one scorer that turns a plan into objectives, and the compiled flow evaluator."""
