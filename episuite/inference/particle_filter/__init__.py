"""A particle filter that follows the cases with a scenario's model, and forecasts from them."""
