"""Exact results, and simulation by generations."""
