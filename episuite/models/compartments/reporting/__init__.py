"""A compartment model's sections of a report."""
