"""The random engines against their peers. EpiSuite's times are of `episuite.run`: validation apart, everything."""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np

import episuite
from benchmarks.seir import BETA, GAMMA, SIGMA, Seir, seir
from benchmarks.timing import best_times, installed, scenario_of, show
from episuite.simulation.scenario import Scenario

PEOPLE, FIRST_CASES = 10_000, 20


def exact_sir(runs: int) -> Scenario:
    return scenario_of(
        "compartments",
        run={"engine": "exact", "days": 200, "runs": runs, "seed": 1},
        population={"size": PEOPLE},
        compartments={"S": "rest", "I": FIRST_CASES, "R": 0},
        parameters={"beta": BETA, "gamma": GAMMA},
        transitions=[
            {"name": "infections", "from": "S", "to": "I", "rate": "beta * I / N", "infection": True},
            {"name": "recoveries", "from": "I", "to": "R", "rate": "gamma"},
        ],
    )


def exact(runs: int = 1000) -> None:
    ours = partial(episuite.run, exact_sir(runs), threads=1)
    final = ours().summary["final"]
    events = {"EpiSuite": runs * (final["infections"] + final["recoveries"])}
    rivals: dict[str, Callable[[], object]] = {"EpiSuite": ours}
    if installed("rebop"):
        import rebop

        model = rebop.Gillespie()
        model.add_reaction(BETA / PEOPLE, ["S", "I"], ["I", "I"])
        model.add_reaction(GAMMA, ["I"], ["R"])
        start = {"S": PEOPLE - FIRST_CASES, "I": FIRST_CASES, "R": 0}
        model.gillespie.set_init(start)

        def theirs() -> None:
            # Its core alone: the public method spends longer on building an xarray than on the run.
            ends = [model.gillespie.run(200, 200, params={}, seed=seed)[1] for seed in range(runs)]
            events["rebop's Rust core"] = sum(start["S"] - end["S"][-1] + end["R"][-1] for end in ends)

        rivals["rebop's Rust core"] = theirs
    times = {name: seconds / events[name] for name, seconds in best_times(rivals).items()}
    show(f"Exact SIR, {PEOPLE:,} people, reported daily: time for each event", times)


def _batched(model: Seir, runs: int) -> Callable[[], object]:
    def work() -> object:
        generator, size = np.random.default_rng(1), model.size[:, 0]
        state = np.repeat(np.round(model.start[..., 0]).astype(np.int64)[:, None], runs, axis=1)
        frames = np.empty((len(model.days), *state.shape), np.int64)
        for day in range(len(frames)):
            frames[day] = state
            rates = BETA * (state[2] / size) @ model.contacts.T, SIGMA, GAMMA
            for row, moved in enumerate([generator.binomial(state[k], -np.expm1(-rates[k])) for k in range(3)]):
                state[row] -= moved
                state[row + 1] += moved
        return frames

    return work


def _epydemix(model: Seir, runs: int) -> Callable[[], object]:
    import epydemix
    from epydemix.population import Population

    population = Population()
    population.add_population(np.round(model.size[:, 0]).astype(int))
    population.add_contact_matrix(model.contacts, "all")
    theirs = epydemix.EpiModel(compartments=list("SEIR"))
    theirs.set_population(population)
    theirs.add_transition("S", "E", kind="mediated", params=(BETA, "I"))
    theirs.add_transition("E", "I", kind="spontaneous", params=SIGMA)
    theirs.add_transition("I", "R", kind="spontaneous", params=GAMMA)
    start = dict(zip("SEIR", np.round(model.start[..., 0]).astype(int), strict=True))
    return partial(theirs.run_simulations, "2020-01-01", "2020-10-27", initial_conditions_dict=start, Nsim=runs)


def binomial_seir(runs: int) -> Scenario:
    run = {"engine": "binomial", "step": 1, "days": 300, "runs": runs, "seed": 1}
    return seir(300, {"country": "Brazil"}, 200, run=run)


def binomial(runs: int = 200) -> None:
    model, counts = Seir(binomial_seir(runs)), {"Epydemix": 10}
    rivals: dict[str, Callable[[], object]] = {
        "EpiSuite": partial(episuite.run, model.scenario, threads=1),
        "NumPy, all runs at once": _batched(model, runs),
    }
    if installed("epydemix"):
        rivals["Epydemix"] = _epydemix(model, counts["Epydemix"])
    times = {name: seconds / counts.get(name, runs) for name, seconds in best_times(rivals).items()}
    notes = {name: f"{1 / seconds:,.0f} runs a second" for name, seconds in times.items()}
    show(f"Binomial SEIR, 16 ages, 300 days, {runs} runs: time for each run", times, notes)


def threads() -> None:
    for title, scenario in (("Exact", exact_sir(4000)), ("Binomial", binomial_seir(2000))):
        rivals = {
            "EpiSuite": partial(episuite.run, scenario, threads=2),
            "on one thread": partial(episuite.run, scenario, threads=1),
        }
        show(f"{title}, on two threads", best_times(rivals))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    exact()
    binomial()
    threads()
