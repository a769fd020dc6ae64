"""What needs no model: Rt, growth, forecasts and their scores."""
