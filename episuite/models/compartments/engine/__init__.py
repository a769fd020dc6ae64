"""The solvers of compiled models."""
