"""The engines of compartment models that draw random numbers."""
