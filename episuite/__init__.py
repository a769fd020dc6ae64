"""EpiSuite: modelling epidemics."""
