"""Design supply networks for cost, environmental impact and resilience."""
