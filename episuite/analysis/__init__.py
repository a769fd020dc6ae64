"""Reproduction numbers and other figures derived from a model."""
