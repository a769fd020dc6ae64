"""A Galton-Watson process: the offspring distribution, and its binomial thinning in each generation."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np

from episuite.models.branching.schema import BranchingSpec, OffspringSpec, probabilities_of

MAX_HORNER_TRIALS = 32
"""Up to this many trials, Horner's rule is faster than a logarithm and an exponential."""


def at_least_one(p: Any, count: float) -> Any:
    """1 − (1 − p)^count, without losing a small p to cancellation. It may be complex, and `count` negative."""
    if count == 1:
        return p
    with np.errstate(divide="ignore"):
        if not np.iscomplexobj(p):
            return -np.expm1(count * np.log1p(-np.minimum(p, 1)))
        # NumPy's complex log1p adds the 1 first.
        x, y = -p.real, -p.imag
        modulus = 0.5 * np.log1p(np.maximum(x * (2 + x) + y * y, -1))
        return -np.expm1(count * modulus + 1j * count * np.arctan2(y, 1 + x))


@dataclass(frozen=True)
class Offspring:
    """A `table` of probabilities, or else a binomial plus a negative binomial, which covers every other family."""

    trials: int = 0
    p: float = 0
    rate: float = 0
    """The mean of the negative binomial part."""
    k: float = math.inf
    table: tuple[float, ...] = ()

    @classmethod
    def of(cls, keys: OffspringSpec, folder: Path) -> "Offspring":
        mean = keys.mean or 0.0
        match keys.family:
            case "binomial":
                return cls(keys.n or 0, keys.p or 0.0)
            case "geometric-from-one":
                return cls(1, 1.0, mean - 1, 1.0)
            case "table":
                probabilities = probabilities_of(keys, folder)
                total = math.fsum(probabilities)
                return cls(table=tuple(probability / total for probability in probabilities))
        return cls(rate=mean, k={"poisson": math.inf, "geometric": 1.0}.get(keys.family, keys.k or 1.0))

    @cached_property
    def mean(self) -> float:
        return self.trials * self.p + self.rate + math.fsum(cases * p for cases, p in enumerate(self.table))

    @cached_property
    def variance(self) -> float:
        of_table = math.fsum((cases - self.mean) ** 2 * p for cases, p in enumerate(self.table))
        return self.trials * self.p * (1 - self.p) + self.rate + self.rate**2 / self.k + of_table

    @cached_property
    def _tails(self) -> list[float]:
        """P(more than j cases), from the largest j down to 0."""
        n, p = self.trials, self.p
        probabilities = self.table or [math.comb(n, j) * p**j * (1 - p) ** (n - j) for j in range(n + 1)]
        tails = [min(tail, 1.0) for tail in accumulate(probabilities[:0:-1])]
        return [*tails[:-1], 1.0] if probabilities[0] == 0 else tails

    def survival(self, u: Any) -> Any:
        """The complementary PGF, 1 − G(1 − u): P(some lineage survives), if each new case's does with probability u.

        Near a mean of 1 everything happens close to G's argument 1, where G itself has no digits left.
        """
        if self.trials > MAX_HORNER_TRIALS:
            total = at_least_one(self.p * u, self.trials)
        else:
            total, x = 0.0, 1 - u
            for tail in self._tails:
                total = total * x + tail
            total = total * u
        if self.rate:
            second_part = (
                -np.expm1(-self.rate * u) if self.k == math.inf else at_least_one(-self.rate / self.k * u, -self.k)
            )
            total = total + second_part * (1 - total)
        return total


@dataclass(frozen=True)
class BranchingProcess:
    offspring: Offspring
    initial_cases: int = 1
    coverage: float = 0
    efficacy: float = 1
    reduction: float = 0
    control_from: int = 0

    @classmethod
    def of(cls, spec: BranchingSpec, folder: Path) -> "BranchingProcess":
        vaccine, control = spec.vaccination, spec.control
        offspring, start = Offspring.of(spec.offspring, folder), control.generation if control.reduction else 0
        return cls(offspring, spec.run.initial_cases, vaccine.coverage, vaccine.efficacy, control.reduction, start)

    @property
    def blocked(self) -> float:
        """The share of transmissions that the vaccine blocks."""
        return self.coverage * self.efficacy

    def kept(self, generation: int) -> float:
        """The thinning probability: the share of transmissions that get through. Constant from `control_from` on."""
        return (1.0 - self.blocked) * (1 - self.reduction if generation >= self.control_from else 1)

    @property
    def effective_mean(self) -> float:
        """Cases per case with the vaccine and the control, which decides whether extinction is certain."""
        return self.offspring.mean * self.kept(self.control_from)

    def survival(self, generation: int, u: Any) -> Any:
        """1 − the PGF of that generation's cases, at 1 − u."""
        for earlier in reversed(range(generation)):
            u = self.offspring.survival(self.kept(earlier) * u)
        return at_least_one(u, self.initial_cases)
