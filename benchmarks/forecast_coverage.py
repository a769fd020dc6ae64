"""How often the filter's bands hold the truth, on outbreaks simulated by chance with a beta that drifts.

    python -m benchmarks.forecast_coverage

The simulation shares no code with the filter, and the scenario knows neither its beta nor its first cases.
"""

from collections import defaultdict
from pathlib import Path

import numpy as np

from episuite.core.arrays import Array
from episuite.core.progress import Progress
from episuite.document.draft import Draft
from episuite.inference.particle_filter.forecast import RT, run_forecast
from episuite.simulation.scenario import validate

SIZE, SIGMA, GAMMA, SHARE, DRIFT, NOISE = 1_000_000, 0.25, 0.2, 0.5, 0.1, 0.1
STEPS_A_DAY, SEEN, AHEAD = 20, 16, 8


def outbreaks(count: int, seed: int) -> dict[str, Array]:
    """SEIR in binomial steps. Each array has a row for each outbreak, and a column for the end of each week."""
    random, weeks = np.random.default_rng(seed), SEEN + AHEAD
    betas = 0.27 * np.exp(np.cumsum(DRIFT * random.standard_normal((weeks, count)), axis=0))
    exposed, ill = random.integers(20, 200, (2, count))
    susceptible, rows = SIZE - exposed - ill, []
    for beta in betas:
        onsets = np.zeros(count, int)
        for _step in range(7 * STEPS_A_DAY):
            pairs = ((susceptible, beta * ill / SIZE), (exposed, SIGMA), (ill, GAMMA))
            infected, fell_ill, recovered = (random.binomial(people, rate / STEPS_A_DAY) for people, rate in pairs)
            susceptible, exposed, ill = (
                susceptible - infected,
                exposed + infected - fell_ill,
                ill + fell_ill - recovered,
            )
            onsets += fell_ill
        cases = random.poisson(SHARE * onsets * random.gamma(NOISE**-2, NOISE**2, count))
        rows.append((cases, beta, beta / GAMMA * susceptible / SIZE, susceptible, exposed, ill))
    return dict(zip(("cases", "beta", "Rt", "S", "E", "I"), np.array(rows).transpose(1, 2, 0), strict=True))


def coverage(count: int, seed: int, particles: int | None = None) -> dict[str, Array]:
    """For each quantity: the shares within the 50% and the 95% band, and the median's typical relative error."""
    truth, found = outbreaks(count, seed), defaultdict[str, list[tuple[float, ...]]](list)
    moves = [("infections", "S", "E", "beta * I / N"), ("onsets", "E", "I", SIGMA), ("recoveries", "I", "R", GAMMA)]
    model = {
        "format": 1,
        "name": "Simulated",
        "kind": "compartments",
        "run": {"days": 7},
        "population": {"size": SIZE},
        "compartments": {"S": "rest", "E": 0, "I": 10, "R": 0},
        "parameters": {"beta": 0.4},
        "transitions": [{"name": n, "from": a, "to": b, "rate": r, "infection": a == "S"} for n, a, b, r in moves],
    }
    for k in range(count):
        keys = {"weeks": AHEAD} | ({"particles": particles} if particles else {})
        fit = {"observe": {"cases": {"model": "onsets", "share": SHARE}}, "forecast": keys, "seed": k}
        data = {"name": "cases", "period": "week", "times": list(range(0, 7 * SEEN, 7))}
        data |= {"values": truth["cases"][k, :SEEN].tolist()}
        result = run_forecast(
            validate(Draft(model | {"fit": fit, "data": [data]}, "", Path(), edited=True)), Progress()
        )
        hidden = [("parameter", "beta"), RT, *(("compartment", name) for name in "SEI")]
        for key in hidden:
            found[key[1]] += zip(truth[key[1]][k, :SEEN], *result.past[key].quantiles, strict=True)
        for ahead, week in enumerate(result.projections[0].bands["weekly", "cases"].quantiles.T, 1):
            found[f"week {ahead}"].append((truth["cases"][k, SEEN + ahead - 1], *week))
    shares = {}
    for name, rows in found.items():
        true, lowest, low, median, high, highest = np.array(rows).T
        inside = ((low <= true) & (true <= high), (lowest <= true) & (true <= highest))
        shares[name] = np.array([*np.mean(inside, axis=1), np.median(np.abs(median - true) / np.maximum(true, 0.1))])
    return shares


if __name__ == "__main__":
    print("| Quantity | In the 50% band | In the 95% band | Typical error |")
    for quantity, figures in coverage(200, seed=1).items():
        print("|", quantity, "|", " | ".join(f"{share:.0%}" for share in figures), "|")
