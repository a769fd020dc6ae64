"""A chart drawn on screen, from the description in `episuite.output.charts`."""
