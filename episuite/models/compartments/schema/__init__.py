"""The keys of a compartment scenario."""
