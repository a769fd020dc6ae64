"""Learning a model from real cases: fitting, and the particle filter."""
