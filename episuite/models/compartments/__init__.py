"""Compartment models: schema -> resolution -> compiler -> engine -> simulate -> presentation."""
