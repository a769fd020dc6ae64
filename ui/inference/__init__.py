"""The Data and fit tab."""
