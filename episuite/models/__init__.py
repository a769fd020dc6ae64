"""A package for each kind of model. Its `kind` module is all that the rest of EpiSuite sees of it."""
