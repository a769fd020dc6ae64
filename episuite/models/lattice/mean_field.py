"""The mean-field equations of the automaton, with their rates estimated from its runs."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from episuite.core.arrays import Array
from episuite.models.lattice.engine import layout
from episuite.models.lattice.engine.layout import Counts
from episuite.models.lattice.engine.metrics import COLUMNS, STEADY_WINDOW
from episuite.models.lattice.schema.spec import LatticeSpec

# Each rate is an occurrence/exposure rate: its events, divided by the person-steps at risk of them.
_RATES = {
    "a": (layout.NEW_CASES, layout.SUSCEPTIBLE),
    "b": (layout.CURED, layout.INFECTED),
    "c": (layout.DIED, layout.INFECTED),
    "e": (layout.RETURNED, layout.RECOVERED),
    "sigma": (layout.ONSETS, layout.EXPOSED),
    "v": (layout.PROTECTED, layout.SUSCEPTIBLE),
    "w": (layout.WANED, layout.VACCINATED),
}


def last_change(spec: LatticeSpec, steps: int) -> int:
    """One set of rates can only describe the run from here on."""
    return max([0, *(change.step for change in spec.changes if change.step < steps)])


def events_and_exposures(spec: LatticeSpec, records: Counts) -> Array:
    """Events and exposures by rate, over the last steps and over all since the last change. Runs are added up."""
    start = last_change(spec, len(records) - 1)
    events, at_risk = zip(*_RATES.values(), strict=True)
    occurrences, exposed = records[start + 1 :, events].astype(float), records[start:-1, at_risk].astype(float)
    exposed[:, 0] *= records[start:-1, layout.INFECTED]
    both = np.stack([occurrences, exposed])
    return np.stack([both[:, -STEADY_WINDOW:].sum(axis=1), both.sum(axis=1)])


@dataclass(frozen=True)
class MeanField:
    states: str
    start: int
    """The step at which the equations begin, from `initial`."""
    initial: dict[str, float]
    rates: dict[str, float]

    @classmethod
    def estimate(cls, spec: LatticeSpec, totals: Array, series: Mapping[str, Array], extinct: bool) -> "MeanField":
        """From the last steps. Rates that these cannot show, as after extinction, come from all the steps."""
        rates = {}
        for position, name in enumerate(_RATES):
            whole_run = extinct or name == "v" or not totals[0, 1, position]  # pulses are too few for a short window
            events, exposure = totals[int(whole_run), :, position]
            rates[name] = float(events / exposure) if exposure else 0.0
        start, states = last_change(spec, len(series["S"]) - 1), spec.states
        optional = {"R": ["e"], "E": ["sigma"], "V": ["v", "w"]}
        names = ["a", "b", "c", *(name for state, own in optional.items() if state in states for name in own)]
        initial = {state: float(series[state][start]) for state in states}
        return cls(states, start, initial, {name: rates[name] for name in names})

    @classmethod
    def from_summary(cls, summary: Mapping[str, Any]) -> "MeanField":
        saved = summary["mean_field"]
        return cls("".join(saved["initial"]), saved["start"], saved["initial"], saved["rates"])

    @property
    def people(self) -> float:
        return sum(self.initial.values())

    @property
    def r0(self) -> float:
        removal = self.rates["b"] + self.rates["c"]
        return self.rates["a"] * self.people / removal if removal else float("nan")

    def transitions(self) -> list[tuple[str, str, str, str]]:
        """The name, source, target and rate of each. Infection's rate is also multiplied by I."""
        transitions = [
            ("new_cases", "S", "E" if "E" in self.states else "I", "a"),
            ("onsets", "E", "I", "sigma"),
            ("cures", "I", "R" if "R" in self.states else "S", "b"),
            ("deaths", "I", "S", "c"),
            ("returns", "R", "S", "e"),
            ("vaccinations", "S", "V", "v"),
            ("waning", "V", "S", "w"),
        ]
        return [transition for transition in transitions if transition[3] in self.rates]

    def endemic(self) -> dict[str, float] | None:
        """The endemic equilibrium, as shares, if there is one."""
        b, c, e, sigma, v, w = (self.rates.get(name, 0) for name in ("b", "c", "e", "sigma", "v", "w"))
        absorbing = ("R" in self.states and b and not e) or ("E" in self.states and not sigma) or (v and not w)
        if absorbing or not self.rates["a"]:
            return None
        susceptible = (b + c) / self.rates["a"] / self.people
        vaccinated = v * susceptible / w if w else self.initial.get("V", 0) / self.people
        per_case = {"I": 1, "E": (b + c) / sigma if sigma else 0, "R": b / e if e else 0}
        infected = (1 - susceptible - vaccinated) / sum(per_case.values())
        shares = {"S": susceptible, "V": vaccinated} | {state: infected * share for state, share in per_case.items()}
        return {state: shares[state] for state in self.states} if infected > 0 else None

    def curves(self, steps: int) -> tuple[Array, dict[str, Array]]:
        """The steps from `start`, and each state's solution at them."""
        from scipy.integrate import odeint

        linear, infection = np.zeros((len(self.states),) * 2), np.zeros(len(self.states))
        for _name, source, target, rate in self.transitions():
            change = infection if rate == "a" else linear[:, self.states.index(source)]
            change[[self.states.index(source), self.states.index(target)]] += -self.rates[rate], self.rates[rate]
        infected, times = self.states.index("I"), np.arange(self.start, steps + 1.0)

        def derivative(counts: Array, _time: float) -> Any:
            return linear @ counts + infection * counts[0] * counts[infected]

        solution = odeint(derivative, list(self.initial.values()), times, rtol=1e-8, atol=1e-10)
        return times, dict(zip(self.states, np.maximum(solution.T, 0), strict=True))

    def summary(self) -> dict[str, Any]:
        fields = {key: value for key, value in asdict(self).items() if key != "states"}
        return fields | {"r0": self.r0, "endemic": self.endemic()}


def series_of(records: Counts) -> dict[str, Array]:
    return dict(zip(COLUMNS, records[:, : len(COLUMNS)].T.astype(float), strict=True))
