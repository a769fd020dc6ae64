"""Examples, data, translations and pictures."""
