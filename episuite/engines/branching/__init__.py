"""Branching processes: exact results, and simulation by generations."""
