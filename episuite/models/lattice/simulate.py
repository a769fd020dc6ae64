"""From a lattice scenario to its result: means and spreads over the runs."""

import numpy as np

from episuite.core.progress import Progress
from episuite.core.thread_pool import ordered_map
from episuite.models.lattice.engine import metrics
from episuite.models.lattice.engine.automaton import Automaton, bytes_needed
from episuite.models.lattice.engine.layout import MAX_GROUP_SIZE, Counts
from episuite.models.lattice.engine.metrics import COLUMNS, STEADY_WINDOW
from episuite.models.lattice.engine.population import population_of
from episuite.models.lattice.mean_field import MeanField, events_and_exposures
from episuite.models.lattice.schema.spec import lattice_spec
from episuite.simulation.result import Result
from episuite.simulation.result_summary import QUANTILES, seed_or_new, summary_of
from episuite.simulation.scenario import Scenario
from episuite.simulation.warm_up import run_text

MAX_MEMORY_BYTES = 2 * 2**30
"""Large lattices use fewer threads, to stay within this."""


def run_lattice(scenario: Scenario, threads: int, progress: Progress) -> Result:
    spec = lattice_spec(scenario)
    steps, runs, seed = spec.run.steps, spec.run.runs, seed_or_new(spec.run.seed)
    population = population_of(spec, scenario.draft.folder, progress)
    population.require_people()
    threads = max(1, min(threads, MAX_MEMORY_BYTES // bytes_needed(spec, population)))

    def one_run(run: int, part: Progress) -> Counts:
        automaton = Automaton(spec, seed, run, population, max(1, threads // runs), part)
        automaton.advance(steps, steps - STEADY_WINDOW + 1, part)
        return automaton.records

    columns = metrics.columns_of(spec)
    curves = np.empty((len(columns), steps + 1, runs), np.int32)
    scalars, steady, sizes = np.empty((runs, 4)), np.zeros(len(COLUMNS)), np.zeros(MAX_GROUP_SIZE)
    event_counts = np.zeros(())
    for run, records in enumerate(ordered_map(one_run, runs, threads, progress)):
        curves[..., run], last = records[:, list(columns.values())].T, records[-STEADY_WINDOW:]
        r0, extinct = metrics.reproduction_number(records), metrics.is_extinct(records)
        scalars[run] = r0, metrics.temperature(last), metrics.mean_group_size(last), extinct
        steady += metrics.steady_state(records)
        sizes += metrics.group_shares(last)
        event_counts = event_counts + events_and_exposures(spec, records)
    series = {}
    for name, values in zip(columns, curves, strict=True):
        series[name] = values.mean(axis=1)
        if runs > 1:
            series[f"{name}_sd"] = values.std(axis=1, ddof=1)
            quantiles = np.quantile(values, list(QUANTILES.values()), axis=1)
            series |= {f"{name}_{suffix}": row for suffix, row in zip(QUANTILES, quantiles, strict=True)}
    summary = {
        "runs": runs,
        "people": population.people,
        "steady": {name: steady[position] / runs for name, position in columns.items()},
        **dict(zip(("r0", "temperature", "mean_group_size", "extinct_share"), scalars.mean(axis=0), strict=True)),
        "group_sizes": np.trim_zeros(sizes / runs, "b"),
        "mean_field": MeanField.estimate(spec, event_counts, series, bool(scalars[:, 3].all())).summary(),
    }
    return Result(scenario, summary_of(scenario, seed, summary), np.arange(steps + 1.0), series)


def warm_up() -> None:
    for space in ("", 'lattice.borders = "open"', 'network = { model = "small-world", nodes = 20 }'):
        run_text(f'kind = "lattice"\nlattice.size = 20\nrun.steps = 2\n{space}')
