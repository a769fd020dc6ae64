"""Policy search: a space-filling design, then an evolution strategy that mutates the elite and the Pareto front."""

import itertools
from typing import Any, NamedTuple

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import _
from episuite.core.problems import input_error
from episuite.document.draft import Draft
from episuite.document.naming import unused_name
from episuite.simulation.kind import kind_of
from episuite.simulation.sampling import sample_unit_cube
from episuite.simulation.sweep_schema import RESTRICTION_DAYS
from episuite.studies.designs import inputs_at
from episuite.studies.plan import StudyPlan, lengths_to_ends
from episuite.studies.table import StudyTable

ROUNDS, INITIAL_FRACTION, MAX_STEP, MIN_STEP, ELITE_SIZE, MAX_REDRAWS = 8, 0.4, 0.2, 0.015, 4, 12
POLICY_KEY = ("sweep", "policy")


class PolicyScores(NamedTuple):
    """The two objectives and the constraint violation of each point, as means over its replicates."""

    minimise: str
    against: str
    cost: Array
    secondary: Array
    violation: Array
    """The largest constraint violation, relative to its limit: 0 if feasible, and infinite if the run failed."""

    def ranking(self) -> np.ndarray:
        return np.lexsort((self.secondary, self.cost, self.violation))

    def pareto_front(self) -> np.ndarray:
        """The feasible points that no other dominates, in ascending order of the second objective."""
        order = np.lexsort((self.cost, self.secondary))
        order = order[self.violation[order] == 0]
        front: np.ndarray = order[self.cost[order] < np.minimum.accumulate(np.append(np.inf, self.cost[order]))[:-1]]
        return front


def limits_of(plan: StudyPlan) -> dict[str, float]:
    policy = plan.sweep.policy
    return (kind_of(plan.base).capacity_limits(plan.base) if policy.within_capacity else {}) | dict(policy.limits)


def score_policies(study: StudyTable, points: int | None = None) -> PolicyScores:
    """The objectives and constraint violations of the first `points` points."""
    plan, policy = study.plan, study.plan.sweep.policy
    minimise = policy.minimise or study.default_metric
    default = study.default_metric if minimise == RESTRICTION_DAYS else RESTRICTION_DAYS
    against = policy.against or (default if default in study.metrics else plan.keys[0])
    if not study.metrics:
        return PolicyScores(minimise, against, *np.full((3, plan.points), np.inf)[:, :points])
    cost, secondary = study.by_point(minimise, *POLICY_KEY, "minimise"), study.by_point(against, *POLICY_KEY, "against")
    violation = np.zeros(len(cost))
    for name, limit in limits_of(plan).items():
        values = study.by_point(name, *POLICY_KEY, "limits", name)
        violation = np.maximum(violation, (values - limit) / (abs(limit) or 1))
    succeeded = study.succeeded.reshape(len(cost), -1).all(axis=1) & np.isfinite(cost + secondary + violation)
    return PolicyScores(
        minimise, against, cost[:points], secondary[:points], np.where(succeeded, violation, np.inf)[:points]
    )


class PolicySearch:
    """Each round follows from the earlier ones alone, so a search resumes like any other study."""

    def __init__(self, plan: StudyPlan) -> None:
        self._plan, self.rounds = plan, [(0, plan.points)]
        if plan.sweep.goal == "policy" and plan.design != "grid" and plan.points >= 4 * ROUNDS:
            edges = np.linspace(INITIAL_FRACTION * plan.points, plan.points, ROUNDS + 1).round().astype(int).tolist()
            self.rounds = list(itertools.pairwise([0, *edges]))
            self._cube = sample_unit_cube(plan.design, plan.points, len(plan.axes), plan.seed)

    def next_points(self, study: StudyTable, start: int, end: int) -> Array:
        plan, evaluated, rng = self._plan, score_policies(study, start), np.random.default_rng([self._plan.seed, start])
        elite, front = evaluated.ranking()[:ELITE_SIZE], evaluated.pareto_front()
        step = np.geomspace(MAX_STEP, MIN_STEP, ROUNDS)[self.rounds.index((start, end)) - 1]
        tried = set(map(tuple, inputs_at(plan, self._cube[:start]).tolist()))
        for point in range(start, end):
            parent = self._cube[rng.choice(front if point % 3 == 0 and len(front) else elite)]
            for attempt in range(MAX_REDRAWS):  # a policy that was tried teaches nothing, so the next draw goes further
                self._cube[point] = np.clip(rng.normal(parent, step * 1.3**attempt), 0, 1)
                if (inputs := tuple(inputs_at(plan, self._cube[point : point + 1])[0].tolist())) not in tried:
                    break
            tried.add(inputs)
        return inputs_at(plan, self._cube[start:end])


def policy_summary(study: StudyTable) -> dict[str, Any]:
    plan, evaluated = study.plan, score_policies(study)

    def describe(point: int) -> dict[str, Any]:
        run, names = point * plan.sweep.replicates, (evaluated.minimise, evaluated.against, *limits_of(plan))
        metrics = {name: float(study.by_point(name)[point]) for name in names}
        return {"run": run + 1, "values": plan.values(study.inputs[run].tolist()), "figures": metrics}

    first = int(evaluated.ranking()[0])
    return {
        "minimise": evaluated.minimise,
        "against": evaluated.against,
        "limits": limits_of(plan),
        "tried": plan.points,
        "feasible": int((evaluated.violation == 0).sum()),
        "best": describe(first) if evaluated.violation[first] == 0 else None,
        "nearest": describe(first) if 0 < evaluated.violation[first] < np.inf else None,
        "trade_off": [describe(point) for point in evaluated.pareto_front().tolist()],
    }


def with_best_policy(study: StudyTable, draft: Draft) -> Draft:
    """`draft` with the best policy as a variant."""
    if (best := policy_summary(study)["best"]) is None:
        text = _("No policy keeps within the limits. Widen the ranges, or ease a limit.")
        raise input_error("infeasible", POLICY_KEY, text)
    values = lengths_to_ends(study.plan.base.draft, best["values"])
    variants = draft.tables("variants")
    name = unused_name(_("Best policy"), [str(variant.get("name")) for variant in variants], " ")
    return draft.set(("variants", len(variants)), {"name": name, "set": values})
