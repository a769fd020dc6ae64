"""The automaton's rules and kernels."""
