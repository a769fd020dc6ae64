"""Gillespie's direct method, chain-binomial steps, and ensembles of runs."""
