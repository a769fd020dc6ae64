"""The keys of a lattice scenario, and their checks."""
