"""Studies: many runs of one scenario, for sweeps, uncertainty, sensitivity and the search for a policy."""
