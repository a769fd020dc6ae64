"""A branching result's metrics, charts, tables and report."""
