"""Reproduction numbers, equilibria and other properties of a model."""
