"""Tools for working on EpiSuite."""
