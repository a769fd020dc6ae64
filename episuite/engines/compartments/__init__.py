"""Compartment models: scenario -> graph of rates -> machine code -> solver."""
