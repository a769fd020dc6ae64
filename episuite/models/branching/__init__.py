"""Branching processes."""
