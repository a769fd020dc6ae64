"""From a lattice scenario to its result: means and spreads over the runs."""

import numpy as np

from episuite.engines.lattice import figures
from episuite.engines.lattice.automaton import BYTES_PER_CELL, Automaton
from episuite.engines.lattice.figures import COLUMNS, WINDOW
from episuite.engines.lattice.layout import INFECTED, LARGEST_GROUP, Counts
from episuite.engines.pool import in_order
from episuite.progress import Progress
from episuite.result import Result
from episuite.running.summary import QUANTILES, seed_or_new, summary_of
from episuite.scenario.lattice import LatticeScenario
from episuite.scenario.scenario import Scenario

MEMORY = 2 * 2**30
"""Large lattices use fewer threads, to stay within this."""
WARM_UP = ('kind = "lattice"\nlattice.size = 20\nrun.steps = 2',)


def run_lattice(scenario: Scenario, threads: int, progress: Progress) -> Result:
    spec = scenario.spec
    assert isinstance(spec, LatticeScenario)
    steps, runs, seed = spec.run.steps, spec.run.runs, seed_or_new(spec.run.seed)

    def one_run(run: int, part: Progress) -> Counts:
        automaton = Automaton(spec, seed, run)
        automaton.advance(steps, steps - WINDOW + 1, part)
        return automaton.records

    threads = max(1, min(threads, MEMORY // (BYTES_PER_CELL * spec.lattice.size**2)))
    curves = np.empty((len(COLUMNS), steps + 1, runs), np.int32)
    scalars, steady, sizes = np.empty((runs, 4)), np.zeros(len(COLUMNS)), np.zeros(LARGEST_GROUP)
    for run, records in enumerate(in_order(one_run, runs, threads, progress)):
        curves[..., run] = records[:, : len(COLUMNS)].T
        counts = figures.group_counts(records[-WINDOW:])
        r0, extinct = figures.reproduction_number(records), records[-1, INFECTED] == 0
        scalars[run] = r0, figures.temperature(counts), figures.mean_group_size(counts), extinct
        steady += figures.steady(records)
        sizes += counts / counts.sum()
    series = {}
    for name, values in zip(COLUMNS, curves, strict=True):
        series[name] = values.mean(axis=1)
        if runs > 1:
            series[f"{name}_sd"] = values.std(axis=1, ddof=1)
            quantiles = np.quantile(values, list(QUANTILES.values()), axis=1)
            series |= {f"{name}_{suffix}": row for suffix, row in zip(QUANTILES, quantiles, strict=True)}
    found = {
        "runs": runs,
        "steady": dict(zip(COLUMNS, steady / runs, strict=True)),
        **dict(zip(("r0", "temperature", "mean_group_size", "extinct_share"), scalars.mean(axis=0), strict=True)),
        "group_sizes": np.trim_zeros(sizes / runs, "b"),
    }
    return Result(scenario, summary_of(scenario, seed, found), np.arange(steps + 1.0), series)
