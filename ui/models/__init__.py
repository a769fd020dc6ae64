"""A package for each kind of model: its tabs, editors and live view."""
