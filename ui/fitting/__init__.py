"""The parts of the Data and fit tab."""
