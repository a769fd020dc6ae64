"""Scenario files: schema, expressions, validation, reading and writing."""
