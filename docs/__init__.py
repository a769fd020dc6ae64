"""The manual, installed as `episuite.docs` so that the window can show it."""
