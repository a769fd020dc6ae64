"""The tabs of a lattice scenario."""
