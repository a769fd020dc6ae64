"""Models in SBML, read as scenarios and written from them. libSBML is imported only when a file is read."""
