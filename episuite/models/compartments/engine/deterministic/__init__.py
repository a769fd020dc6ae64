"""Adaptive Adams and BDF steps, and Euler's method."""
