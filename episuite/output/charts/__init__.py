"""A chart described once, as data, and drawn on paper. `ui.views.charts` draws the same description on screen."""
