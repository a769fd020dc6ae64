"""The tabs and forms that every kind of model shares: variants, comparison and real cases."""
