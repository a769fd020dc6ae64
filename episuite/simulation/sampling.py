"""Samples of the unit cube, for the designs of studies and the starts of fits."""

import math

import numpy as np

from episuite.core.arrays import Array


def sample_unit_cube(design: str, count: int, dimensions: int, seed: int) -> Array:
    """`design` is "random", "latin" (a Latin hypercube) or "sobol"."""
    rng = np.random.default_rng(seed)
    if design == "random":
        return rng.random((count, dimensions))
    if design == "latin":  # scipy.stats.qmc would draw other points, and takes longer to import than most fits
        strata = np.column_stack([rng.permutation(count) for _axis in range(dimensions)])
        return (strata + rng.random((count, dimensions))) / count
    from scipy.stats import qmc

    return qmc.Sobol(dimensions, rng=rng).random_base2(math.ceil(math.log2(count)))[:count]
