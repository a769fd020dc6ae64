"""Learning from real cases: fits, growth, Rt and forecasts."""
