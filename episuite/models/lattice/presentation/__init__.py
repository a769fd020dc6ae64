"""A lattice result's metrics, charts, frames and report."""
