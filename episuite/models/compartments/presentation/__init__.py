"""A compartment result's metrics, charts and tables."""
