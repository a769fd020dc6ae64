"""The sandwich variance of least-squares estimates, which holds when large counts stray more than small ones."""

import numpy as np
from scipy import special

from episuite.core.arrays import Array
from episuite.inference.fitting.levenberg_marquardt import Iterate, Objective

MAX_LEVERAGE = 0.99
MIN_FREEDOM = 2


def _degrees_of_freedom(basis: Array, dual: Array, shares: Array, variances: Array) -> float:
    """Satterthwaite's, for the sum of `shares` times squared residuals. The hat matrix is `basis.T @ dual`."""
    # The residuals' covariance is diagonal plus low rank, so no matrix has a side as long as the counts.
    left = np.vstack([basis, dual * variances])
    middle = np.block(
        [[(dual * variances) @ dual.T, -np.eye(len(dual))], [-np.eye(len(dual)), np.zeros((len(dual),) * 2)]]
    )
    low_rank, product = (left * (middle @ left)).sum(axis=0), middle @ (left * shares) @ left.T
    squares = shares**2 @ (variances * (variances + 2 * low_rank)) + (product * product.T).sum()
    return float((shares @ (variances + low_rank)) ** 2 / max(squares, 1e-300))


def sandwich_threshold(objective: Objective, best: Iterate, covariances: Array, position: int) -> float:
    """The rise in loss at which a profile is as wide as the sandwich interval (HC3).

    A few counts near the peak decide the estimates, so the t distribution has few degrees of freedom. They are those of
    Bell and McCaffrey (2002), for errors in proportion to the model's counts.
    """
    scale = objective.loss_scale(best.loss)
    root = np.sqrt(best.weights / scale)
    basis, residuals = best.jacobian * root, (objective.likelihood.observed - best.means) * root
    influence = covariances @ basis
    leverage = np.minimum((basis * influence).sum(axis=0), MAX_LEVERAGE)
    shares = (influence[position] / (1 - leverage)) ** 2
    sizes = (best.means * root) ** 2
    freedom = _degrees_of_freedom(basis, influence, shares, sizes / max(sizes.max(), 1e-300) + 1e-6)
    quantile = float(special.stdtrit(max(freedom, MIN_FREEDOM), 0.975))
    return float(scale * quantile**2 / 2 * (shares @ residuals**2) / covariances[position, position])
