"""The manual under F1: the pages of `docs`, translated and drawn."""
