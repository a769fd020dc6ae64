"""The tabs of a compartment scenario."""
