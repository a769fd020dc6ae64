"""A chart described once, as data, and drawn on paper."""
