"""What numba kernels share: their decorators and cache, vector instructions and random streams."""
