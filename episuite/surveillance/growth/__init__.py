"""The exponential growth rate of an outbreak's early curve."""
