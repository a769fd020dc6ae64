"""Case series from SciPy's solutions, and scenarios that fit them."""

import numpy as np
from support import SIR, build, integrate, sir_slope

import episuite

START = [1e6 - 10, 10, 0]
FREE = {"beta": [0.05, 3], "gamma": [0.02, 1]}


def truth(days=100, beta=0.5, gamma=0.2, start=START, stops=()):
    """S, I and R by day. `beta` may be a function, as in `sir_slope`."""
    rate = beta if callable(beta) else lambda *_state: beta
    return integrate(sir_slope(rate, gamma), start, np.arange(days + 1.0), stops, rtol=1e-10, atol=1e-8)


def series(values, shows="prevalence", name="Cases", times=None, **keys):
    times = range(len(values)) if times is None else times
    return {"name": name, "shows": shows, "times": list(times), "values": np.asarray(values).tolist(), **keys}


def scenario(*data, base=SIR, tables=None, **fit):
    """It starts from wrong values of beta and gamma."""
    tables = {"parameters": {"beta": 0.9, "gamma": 0.4}} | (tables or {})
    return build(base, data=list(data), fit={"free": FREE, "starts": 4} | fit, **tables)


def fitted(*data, **keys):
    return episuite.fit(scenario(*data, **keys)).summary


def warned(summary):
    return {warning["code"] for warning in summary["warnings"]}


def noisy(means, seed, k=None):
    generator = np.random.default_rng(seed)
    return generator.poisson(means) if k is None else generator.negative_binomial(k, k / (k + means))
