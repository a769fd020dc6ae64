"""The search for a policy: a space-filling start, then rounds that close in on the best and on the trade-off."""

import itertools
from typing import Any, NamedTuple

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import _
from episuite.core.problems import input_error
from episuite.document.draft import Draft
from episuite.document.naming import unused_name
from episuite.simulation.kind import kind_of
from episuite.simulation.sweep_schema import RESTRICTION
from episuite.studies.designs import held_at, shares
from episuite.studies.plan import StudyPlan, settings
from episuite.studies.study import Study

ROUNDS, FIRST_SHARE, WIDEST, NARROWEST, LEADERS, REDRAWS = 8, 0.4, 0.2, 0.015, 4, 12
PLACE = ("sweep", "policy")


class Scores(NamedTuple):
    """By point, as means over its replicates."""

    minimise: str
    against: str
    cost: Array
    other: Array
    excess: Array
    """How far the worst limit is passed, as a share of it: 0 if feasible, and infinite if the run failed."""

    def ranking(self) -> np.ndarray:
        return np.lexsort((self.other, self.cost, self.excess))

    def front(self) -> np.ndarray:
        """The feasible points that no other beats on both counts, from the least of `other`."""
        order = np.lexsort((self.cost, self.other))
        order = order[self.excess[order] == 0]
        kept: np.ndarray = order[self.cost[order] < np.minimum.accumulate(np.append(np.inf, self.cost[order]))[:-1]]
        return kept


def limits_of(plan: StudyPlan) -> dict[str, float]:
    policy = plan.sweep.policy
    return (kind_of(plan.base).capacity_limits(plan.base) if policy.within_capacity else {}) | dict(policy.limits)


def scores(study: Study, points: int | None = None) -> Scores:
    """Of the first so many points."""
    plan, policy = study.plan, study.plan.sweep.policy
    minimise = policy.minimise or study.leading
    usual = study.leading if minimise == RESTRICTION else RESTRICTION
    against = policy.against or (usual if usual in study.figures else plan.keys[0])
    if not study.figures:
        return Scores(minimise, against, *np.full((3, plan.points), np.inf)[:, :points])
    cost, other = study.by_point(minimise, *PLACE, "minimise"), study.by_point(against, *PLACE, "against")
    excess = np.zeros(len(cost))
    for name, limit in limits_of(plan).items():
        excess = np.maximum(excess, (study.by_point(name, *PLACE, "limits", name) - limit) / (abs(limit) or 1))
    sound = study.sound.reshape(len(cost), -1).all(axis=1) & np.isfinite(cost + other + excess)
    return Scores(minimise, against, cost[:points], other[:points], np.where(sound, excess, np.inf)[:points])


class PolicySearch:
    """Each round follows from the earlier ones alone, so a search resumes like any other study."""

    def __init__(self, plan: StudyPlan) -> None:
        self._plan, self.rounds = plan, [(0, plan.points)]
        if plan.sweep.goal == "policy" and plan.design != "grid" and plan.points >= 4 * ROUNDS:
            edges = np.linspace(FIRST_SHARE * plan.points, plan.points, ROUNDS + 1).round().astype(int).tolist()
            self.rounds = list(itertools.pairwise([0, *edges]))
            self._cube = shares(plan.design, plan.points, len(plan.axes), plan.seed)

    def next_points(self, study: Study, start: int, end: int) -> Array:
        plan, found, generator = self._plan, scores(study, start), np.random.default_rng([self._plan.seed, start])
        leaders, front = found.ranking()[:LEADERS], found.front()
        spread = np.geomspace(WIDEST, NARROWEST, ROUNDS)[self.rounds.index((start, end)) - 1]
        tried = set(map(tuple, held_at(plan, self._cube[:start]).tolist()))
        for point in range(start, end):
            parent = self._cube[generator.choice(front if point % 3 == 0 and len(front) else leaders)]
            for attempt in range(REDRAWS):  # a policy that was tried teaches nothing, so the next draw goes further
                self._cube[point] = np.clip(generator.normal(parent, spread * 1.3**attempt), 0, 1)
                if (held := tuple(held_at(plan, self._cube[point : point + 1])[0].tolist())) not in tried:
                    break
            tried.add(held)
        return held_at(plan, self._cube[start:end])


def verdict(study: Study) -> dict[str, Any]:
    plan, found = study.plan, scores(study)

    def described(point: int) -> dict[str, Any]:
        run, names = point * plan.sweep.replicates, (found.minimise, found.against, *limits_of(plan))
        figures = {name: float(study.by_point(name)[point]) for name in names}
        return {"run": run + 1, "values": plan.values(study.held[run].tolist()), "figures": figures}

    first = int(found.ranking()[0])
    return {
        "minimise": found.minimise,
        "against": found.against,
        "limits": limits_of(plan),
        "tried": plan.points,
        "feasible": int((found.excess == 0).sum()),
        "best": described(first) if found.excess[first] == 0 else None,
        "nearest": described(first) if 0 < found.excess[first] < np.inf else None,
        "trade_off": [described(point) for point in found.front().tolist()],
    }


def with_best(study: Study, draft: Draft) -> Draft:
    """`draft` with the best policy as a variant."""
    if (best := verdict(study)["best"]) is None:
        raise input_error(
            "infeasible", PLACE, _("No policy keeps within the limits. Widen the ranges, or ease a limit.")
        )
    values = settings(study.plan.base.draft, best["values"])
    variants = draft.tables("variants")
    name = unused_name(_("Best policy"), [str(variant.get("name")) for variant in variants], " ")
    return draft.set(("variants", len(variants)), {"name": name, "set": values})
