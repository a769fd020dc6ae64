"""From a scenario's `[sweep]` to the runs that it asks for. All that can be refused is refused here, at once."""

import datetime
import hashlib
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from episuite.core.arrays import Array
from episuite.core.files import split_sheet
from episuite.core.i18n import _, number
from episuite.core.problem_collector import ProblemCollector, unknown_name
from episuite.core.problems import ScenarioError, input_error
from episuite.core.source_digest import source_digest
from episuite.core.version import VERSION
from episuite.document.draft import Draft
from episuite.document.fields import is_number, to_date
from episuite.simulation.kind import BatchRunner, kind_of
from episuite.simulation.scenario import Scenario, validate, validate_with_values
from episuite.simulation.sweep_axes import SweepAxis, axes_of, flatten_entries
from episuite.simulation.sweep_schema import MAX_RUNS, Sweep

DEFAULT_SAMPLES, DEFAULT_GRID_STEPS, MAX_CURVE_VALUES, MAX_FILE_BYTES = 256, 11, 50_000_000, 200 * 2**20


def lengths_to_ends(base: Draft, values: Mapping[str, Any]) -> dict[str, Any]:
    """A measure has no key for its length, so that becomes its end, counted from the start in force."""
    converted = dict(values)
    for key, length in values.items():
        measure, _dot, last = key.rpartition(".")
        if last == "length" and measure.startswith("interventions.") and measure.count(".") == 1:
            if not is_number(length) or length <= 0:
                raise input_error("range", (key,), _("Give a number of days above 0."))
            start = values.get(f"{measure}.start", base.get((*base.place_of(measure), "start"), 0))
            del converted[key]
            try:
                end = start + length if is_number(start) else to_date(start) + datetime.timedelta(round(length))
            except (ValueError, OverflowError):
                raise input_error("type", (key,), _("Give a day, such as 30, or a date, such as 2020-03-15.")) from None
            converted[f"{measure}.end"] = end
    return converted


def times_and_curve_names(scenario: Scenario) -> tuple[Array, tuple[str, ...]]:
    """The times of its results, and the names of their curves."""
    kind = kind_of(scenario)
    return kind.times(scenario.spec), tuple(kind.columns(scenario.spec))


@dataclass(frozen=True, eq=False)
class StudyPlan:
    base: Scenario
    """Without its sweep and its variants."""
    sweep: Sweep
    axes: tuple[SweepAxis, ...]
    design: str
    samples: int
    steps: tuple[int, ...]
    """Of each axis, on a grid."""
    seed: int
    curves: tuple[str, ...]

    @property
    def keys(self) -> list[str]:
        return [axis.key for axis in self.axes]

    @property
    def points(self) -> int:
        if self.sweep.goal == "sensitivity":
            return 1 + 2 * len(self.axes) + self.samples * (len(self.axes) + 2)
        return math.prod(self.steps) if self.design == "grid" else self.samples

    @property
    def runs(self) -> int:
        return self.points * self.sweep.replicates

    @cached_property
    def time(self) -> Array:
        return times_and_curve_names(self.base)[0]

    def batch_runner(self) -> BatchRunner | None:
        return kind_of(self.base).batch_runner(self.base, self.axes, self.curves)

    def seed_of(self, run: int) -> int:
        """Policies and sensitivities are differences between points, so they use common random numbers."""
        stream = run % self.sweep.replicates if self.sweep.goal in ("policy", "sensitivity") else run
        return int(np.random.SeedSequence([self.seed, stream]).generate_state(1, np.uint64)[0]) % 10**12

    def values(self, codes: Sequence[float]) -> dict[str, Any]:
        return {axis.key: axis.value(value) for axis, value in zip(self.axes, codes, strict=True)}

    @cached_property
    def files(self) -> dict[str, bytes]:
        """Those that any run may read, by the names that the scenario gives them."""
        base, contents = self.base.draft, {}
        others = [
            base.with_values({axis.key: value})
            for axis in self.axes
            for value in axis.arguments
            if isinstance(value, str | dict)
        ]
        for name in sorted({draft.get(place) for draft in (base, *others) for place in draft.file_places()}):
            try:
                if (path := split_sheet(base.folder / name)[0]).is_file() and path.stat().st_size <= MAX_FILE_BYTES:
                    contents[name] = path.read_bytes()
            except (OSError, ValueError):
                continue  # the run that needs it says so
        return contents

    @cached_property
    def fingerprint(self) -> str:
        """A hash of all that the runs depend on. Saved runs are reused only while it stays the same."""
        model = [item for item in self.base.draft.data.items() if item[0] not in ("name", "description", "diagram")]
        sweep, is_policy_search = self.sweep, self.sweep.goal == "policy"
        study = (sweep.goal, sweep.replicates, self.axes, self.design, self.samples, self.steps, self.seed, self.curves)
        digest = hashlib.sha256(
            repr((VERSION, source_digest(), model, study, is_policy_search and sweep.policy)).encode()
        )
        for content in self.files.values():
            digest.update(hashlib.sha256(content).digest())
        return digest.hexdigest()[:20]


def _check_axis(base: Draft, axis: SweepAxis) -> None:
    """A value that is out of range is one failed run. A key that does not exist would be all of them."""
    try:
        base.place_of(axis.key)
    except ScenarioError as error:
        raise input_error("unknown-key", ("sweep", "vary", axis.key), error.problems[0].message) from None
    try:
        validate_with_values(base, lengths_to_ends(base, {axis.key: axis.value(float(axis.grid(1)[0]))}))
    except ScenarioError as error:
        for problem in error.problems:
            if problem.code == "unknown-key" or (problem.code == "unknown-name" and axis.is_numeric):
                raise input_error(problem.code, ("sweep", "vary", axis.key), problem.message) from None
            if problem.code == "type" and axis.form not in ("list", "integers"):
                remedy = _("For this key, use a list or whole numbers, such as { integers = [1, 20] }.")
                raise input_error("type", ("sweep", "vary", axis.key), f"{problem.message} {remedy}") from None


def _apply_full_size(scenario: Scenario) -> Scenario:
    if not (scenario.sweep and scenario.sweep.size == "full"):
        return scenario
    draft = scenario.draft
    for place, value in flatten_entries(scenario.sweep.full):
        key = ".".join(place)
        varied_key = key.removeprefix("sweep.vary.")
        draft = draft.set(("sweep", "vary", varied_key) if varied_key != key else draft.place_of(key), value)
    return validate(draft, variants=False)


def plan_study(scenario: Scenario) -> StudyPlan:
    scenario = _apply_full_size(scenario)
    sweep = scenario.sweep
    if sweep is None or not (axes := axes_of(sweep, ProblemCollector())):
        text = _('Nothing is varied. Add a key and its values, such as "parameters.beta" = [0.2, 0.3].')
        raise input_error("missing", ("sweep", "vary"), text)
    base = validate(scenario.draft.set(("sweep",), None).set(("variants",), None))
    design = sweep.design or ("grid" if all(axis.form == "list" or axis.steps for axis in axes) else "sobol")
    samples = sweep.samples or DEFAULT_SAMPLES
    steps = tuple(
        len(axis.arguments)
        if axis.form == "list"
        else min(axis.steps or axis.count or sweep.samples or DEFAULT_GRID_STEPS, axis.count or 10**18)
        for axis in axes
    )
    if sweep.goal == "sensitivity":
        design = "sobol" if design == "grid" else design
        if samples < len(axes) + 4:
            raise input_error("range", ("sweep", "samples"), _("Use {least} samples or more.", least=len(axes) + 4))
    elif sweep.goal == "policy" and math.prod(axis.count or math.inf for axis in axes) <= samples:
        design = "grid"  # there are few enough policies to try them all
    names = times_and_curve_names(base)[1]
    charted = [
        name for chart in sweep.charts if chart.kind in ("curves", "bands") for name in (chart.y, chart.beside) if name
    ]
    for name in (*sweep.curves, *charted):
        if name not in names:
            raise unknown_name(name, names, "sweep", "curves" if name in sweep.curves else "charts")
    default_curves = names if sweep.goal == "bands" else ()
    curves = tuple(dict.fromkeys((*(sweep.curves or default_curves), *charted)))
    seed = next(each for each in (sweep.seed, base.draft.get(("run", "seed")), 1) if each is not None)
    plan = StudyPlan(base, sweep, axes, design, samples, steps, int(seed), curves)
    if plan.runs > MAX_RUNS:
        text = _(
            "This makes {count} runs, and a study may have {most}. Use fewer values, or sample with the Sobol design.",
            count=number(float(min(plan.runs, 10**300))),
            most=number(MAX_RUNS),
        )
        raise input_error("too-large", ("sweep", "vary" if design == "grid" else "samples"), text)
    if plan.runs * len(curves) * len(plan.time) > MAX_CURVE_VALUES:
        text = _(
            "The curves would hold over {most} numbers. Keep fewer curves, use fewer samples, or report less often.",
            most=number(MAX_CURVE_VALUES),
        )
        raise input_error("too-large", ("sweep", "curves"), text)
    for axis in axes:
        _check_axis(base.draft, axis)
    return plan
