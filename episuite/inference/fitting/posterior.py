"""Samples of the posterior, by emcee (Foreman-Mackey et al. 2013), until its chains agree."""

import math
from dataclasses import dataclass

import numpy as np

from episuite.core.arrays import Array
from episuite.core.progress import Progress
from episuite.inference.fitting.levenberg_marquardt import Iterate, Objective
from episuite.inference.fitting.likelihoods import DISPERSION_BOUNDS
from episuite.inference.fitting.profiles import covariance

MIN_AUTOCORRELATION_TIMES, MAX_R_HAT, MIN_EFFECTIVE = 50, 1.02, 1000
"""Convergence needs all three: each chain's length, split R-hat and the effective sample size."""
FIRST_CHECK, MAX_SAMPLES, MAX_STORED = 500, 4000, 10_000_000


@dataclass(frozen=True, eq=False)
class PosteriorSamples:
    """Arrays have a column for each free parameter, then for each dispersion."""

    samples: Array
    traces: Array
    """By step and walker, for a few of each."""
    steps: int
    walkers: int
    acceptance: float
    autocorrelation: Array
    r_hat: Array
    effective: Array
    converged: bool
    band: tuple[Array, Array]
    """95% of the curves."""


def log_posterior(objective: Objective, points: Array) -> Array:
    """The prior is flat between the bounds, and flat in the logarithm of a dispersion. Dispersions come last."""
    size, found = len(objective.space.low), np.full(len(points), -np.inf)
    inside = ((points >= 0) & (points <= 1)).all(axis=1)
    if inside.any():
        values = _values(objective, points[inside])
        with np.errstate(all="ignore"):
            density = objective.likelihood.log_density(objective.predict(values[:, :size]), values[:, size:])
        log_jacobian = np.log(values[:, :size][:, objective.space.logarithmic]).sum(axis=1)
        found[inside] = np.where(np.isfinite(density), density + log_jacobian, -np.inf)
    return found


def _values(objective: Objective, points: Array) -> Array:
    size, (low, high) = len(objective.space.low), DISPERSION_BOUNDS
    return np.concatenate(
        [objective.space.values(points[..., :size]), low * (high / low) ** points[..., size:]], axis=-1
    )


def split_r_hat(chains: Array) -> Array:
    """Gelman and Rubin's, on the halves of each chain. `chains` is by step, chain and quantity."""
    half = len(chains) // 2
    halves = np.concatenate([chains[:half], chains[half : 2 * half]], axis=1)
    within, between = halves.var(axis=0, ddof=1).mean(axis=0), halves.mean(axis=0).var(axis=0, ddof=1)
    return np.asarray(np.sqrt((half - 1) / half + between / np.maximum(within, 1e-300)))


def first_walkers(objective: Objective, best: Iterate, seed: int) -> Array:
    """A small ball around the optimum, shaped by its covariance and reflected into the bounds."""
    (low, high), generator = DISPERSION_BOUNDS, np.random.default_rng(seed)
    extra = np.log(objective.likelihood.dispersions(best.means) / low) / math.log(high / low)
    count, size = max(32, 4 * (len(best.point) + len(extra))), len(best.point)
    eigenvalues, eigenvectors = np.linalg.eigh(covariance(objective, best))
    noise = generator.standard_normal((count, size + len(extra)))
    noise = np.hstack(
        [(noise[:, :size] * np.sqrt(np.clip(eigenvalues, 1e-24, 1e-3))) @ eigenvectors.T, 0.01 * noise[:, size:]]
    )
    shrunk = np.full((count, 1), 0.5)
    for _attempt in range(20):
        walkers = 1 - np.abs(1 - np.abs(np.append(best.point, extra) + shrunk * noise))
        if not (failed := ~np.isfinite(log_posterior(objective, walkers))).any():
            break
        shrunk[failed] *= -0.5
    return np.asarray(walkers)


def sample(objective: Objective, best: Iterate, max_steps: int, seed: int, progress: Progress) -> PosteriorSamples:
    import emcee

    walkers = first_walkers(objective, best, seed)
    moves = [(emcee.moves.DEMove(sigma=0.1), 0.7), (emcee.moves.StretchMove(), 0.3)]
    sampler = emcee.EnsembleSampler(
        *walkers.shape, lambda points: log_posterior(objective, points), moves=moves, vectorize=True
    )
    start = emcee.State(walkers, random_state=np.random.RandomState(seed).get_state())
    thin = math.ceil(max_steps * walkers.size / MAX_STORED)
    stored, moved, last, due, needed = [], 0, walkers, min(FIRST_CHECK, max_steps), max_steps / 4
    states = sampler.sample(start, iterations=max_steps, store=False, skip_initial_state_check=True)
    for step, state in enumerate(states, 1):
        moved, last = moved + int((state.coords != last).any(axis=1).sum()), state.coords.copy()
        if step % thin == 0:
            stored.append(last)
        progress.report(min(0.99, step / max(needed, due)))
        if step == due:
            chains = np.array(stored[len(stored) // 3 :])  # the first third is burn-in
            with np.errstate(all="ignore"):
                times = np.nan_to_num(emcee.autocorr.integrated_time(chains, tol=0), nan=len(chains)).clip(1)
            r_hat, effective = split_r_hat(chains), len(chains) * len(walkers) / times
            long_enough = len(chains) >= MIN_AUTOCORRELATION_TIMES * times.max() and effective.min() >= MIN_EFFECTIVE
            if converged := bool(long_enough and r_hat.max() <= MAX_R_HAT):
                break
            needed = min(max_steps, 2 * MIN_AUTOCORRELATION_TIMES * thin * float(times.max()))
            due = min(max_steps, int(1.4 * step))
    flat = chains.reshape(-1, walkers.shape[1])
    samples = _values(objective, flat[np.random.default_rng(seed).permutation(len(flat))[:MAX_SAMPLES]])
    low, high = np.nanquantile(objective.predict(samples[:400, : len(best.point)]), [0.025, 0.975], axis=0)
    traces = _values(objective, np.array(stored[:: math.ceil(len(stored) / 500)])[:, :6])
    acceptance = moved / step / len(walkers)
    return PosteriorSamples(
        samples, traces, step, len(walkers), acceptance, thin * times, r_hat, effective, converged, (low, high)
    )
