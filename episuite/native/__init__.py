"""What numba kernels share: their decorators and cache, SIMD vectors and random streams."""
