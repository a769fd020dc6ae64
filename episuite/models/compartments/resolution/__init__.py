"""Checking a scenario's names, dates and files, and resolving them into numbers."""
