"""Methods that need cases and no model: Rt, growth, forecasts and their scores. `methods` lists them."""
