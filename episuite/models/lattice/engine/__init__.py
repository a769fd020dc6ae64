"""The probabilistic cellular automaton.

Its rules are in `transition_rules` (changes of state) and `movement_rules` (where people go), with their numbers in
`rule_parameters`. A step applies them on a fast path, `band_kernels`, or on a general one, `general_kernels`.
"""
