"""Gillespie's direct method, binomial steps, and ensembles of runs."""
