"""The lattice automaton."""
