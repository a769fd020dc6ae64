"""Kernels that solve one compiled model for many parameter values or particles."""
