"""Kernels that solve one compiled model for many values of its parameters."""
