"""Scenarios from plain data, and the few models that many tests start from."""

from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import episuite
from episuite.document.draft import Draft, to_toml_types
from episuite.simulation.scenario import validate

FIXTURES = Path(__file__).parent / "fixtures" / "format-1"


def move(name, source, target, rate=None, **keys):
    return {"name": name, "from": source, "to": target, "rate": rate, **keys}


INFECTION = move("cases", "S", "I", "beta * contact(I)", infection=True)
RECOVERY = move("recoveries", "I", "R", "gamma")
SIR = {
    "run": {"days": 100},
    "population": {"size": 1e6},
    "compartments": {"S": "rest", "I": 10, "R": 0},
    "parameters": {"beta": 0.5, "gamma": 0.2},
    "transitions": [INFECTION, RECOVERY],
}
SEIR = SIR | {
    "compartments": {"S": "rest", "E": 0, "I": 10, "R": 0},
    "parameters": {"beta": 0.5, "sigma": 0.25, "gamma": 0.2},
    "transitions": [INFECTION | {"to": "E"}, move("onsets", "E", "I", "sigma"), RECOVERY],
}


def vital(compartments):
    return [move("births", None, "S", flow="mu * N"), *(move(f"deaths_{c}", c, None, "mu") for c in compartments)]


def names(prefix, count):
    return [f"{prefix}{k}" for k in range(count)]


def build(base=None, more=(), **tables):
    """`base` with the keys of `tables` merged in, and `more` transitions. Lists replace, and None removes."""
    data = {"format": 1, "name": "Test", "kind": "compartments", **(base or {})}
    for key, value in tables.items():
        data[key] = data.get(key, {}) | value if isinstance(value, dict) else value
    if more:
        data["transitions"] = [*data.get("transitions", ()), *more]
    return validate(Draft(to_toml_types(data), "", Path(), edited=True))


def run(base=None, more=(), **tables):
    return episuite.run(build(base, more, **tables), threads=1, detail=True)


def refusal(function, *arguments, **keys):
    with pytest.raises(episuite.ScenarioError) as caught:
        function(*arguments, **keys)
    return caught.value


def integrate(slope, start, times, stops=(), method="DOP853", rtol=1e-11, atol=1e-11):
    """SciPy's solution, a row for each time. `slope(t, y, since)` is told where its stretch between stops began."""
    edges = [0, *sorted({stop for stop in stops if 0 < stop < times[-1]}), times[-1]]
    state = np.array(start, float).ravel()
    rows = [state]
    for since, until in pairwise(edges):
        wanted = times[(times > since) & (times <= until)]
        found = solve_ivp(
            slope, (since, until), state, method, np.union1d(wanted, until), args=(since,), rtol=rtol, atol=atol
        )
        assert found.success, found.message
        rows += list(found.y.T[: len(wanted)])
        state = found.y[:, -1]
    return np.array(rows)


def sir_slope(beta=lambda t, y, since: 0.5, gamma=0.2):
    def slope(t, y, since):
        cases = beta(t, y, since) * y[0] * y[1] / y.sum()
        return [-cases, cases - gamma * y[1], gamma * y[1]]

    return slope


def curves(result, columns="SIR"):
    return np.column_stack([result[name] for name in columns])
