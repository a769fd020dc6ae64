"""Locating the jumps, kinks and narrow pulses of formulas in time, by interval bisection.

A span of time is split until every watched formula is provably smooth and monotone in it, so nothing can lie unseen
between samples. What is left are the instants at which one breaks or turns.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from episuite.core.arrays import Array
from episuite.models.compartments.compiler.enclosures import Enclosure, enclose
from episuite.models.compartments.compiler.time_dependence import (
    MAX_STEP_DAYS,
    Part,
    TimeDependence,
    combine,
    subparts,
)
from episuite.models.compartments.resolution.resolved_model import ResolvedModel
from episuite.models.compartments.resolution.schedules import ResolvedSchedule
from episuite.models.compartments.runtime.layout import Integers

RESOLUTION = 1e-14
"""Of a located time, relative to that time or to one day."""
BLUR_DAYS = 1e-6
"""The most by which rounding in a formula is taken to blur a time."""
MAX_SPANS = 200_000
"""A formula that breaks or turns more often than this is left to the solver's error control."""
SPANS_PER_CHUNK = 8192
AREA_PER_STEP = 1e-4
"""Within a pulse, a fixed step times the formula's change over it is at most this share of the pulse's area."""


@dataclass(frozen=True)
class Formulas:
    """Operations on leaves that are linear in time between `edges`. Hashable, so that a search is made once."""

    operations: tuple[tuple[str, tuple[int, ...]], ...]
    """Their arguments are positions among the leaves and then the operations."""
    edges: tuple[float, ...]
    leaves: bytes
    cases: int
    """The groups, regions and states of the conditional measures in which the leaves differ."""
    watched: tuple[int, ...]
    exposed: frozenset[int]
    """Those that the state turns into a pulse of unknown width."""

    @cached_property
    def _lines(self) -> Array:
        """By leaf, intercept or slope, case and piece."""
        return np.frombuffer(self.leaves).reshape(self.cases, -1, 2, len(self.edges) - 1).transpose(1, 2, 0, 3)

    @np.errstate(all="ignore")
    def enclosures(self, cases: Integers, spans: Array) -> list[Enclosure]:
        """Of the watched formulas."""
        pieces = np.searchsorted(self.edges[1:-1], spans.mean(axis=0))
        found = [
            Enclosure(np.sort(intercept + slope * spans, axis=0), np.array([slope, slope]))
            for intercept, slope in self._lines[:, :, cases, pieces]
        ]
        for op, args in self.operations:
            found.append(enclose(op, [found[arg] for arg in args]))
        return [found[position] for position in self.watched]

    def values(self, cases: Integers, times: Array) -> Array:
        """By watched formula, and then as `times`, which has a row for each of `cases`."""
        cases, flat = np.repeat(cases, times[0].size), np.clip(times, 0, self.edges[-1]).ravel()
        parts = [[each.value[0] for each in self.enclosures(cases[k], np.tile(flat[k], (2, 1)))] for k in _chunks(flat)]
        return np.hstack(parts).reshape(-1, *times.shape)


def _chunks(items: np.ndarray) -> list[slice]:
    return [slice(start, start + SPANS_PER_CHUNK) for start in range(0, len(items), SPANS_PER_CHUNK)]


def _leaf_line(resolved: ResolvedModel, leaf: Part, middles: Array, on: list[int]) -> tuple[Array, Array]:
    """The intercept and slope, by piece, group and region. `on` are the conditional measures that are on."""
    times, zero = middles[:, None, None], np.zeros((len(middles), 1, 1))
    if leaf.value is not None:
        return zero + leaf.value, zero
    if leaf.op == "t":
        return zero, zero + 1
    if isinstance(schedule := resolved.parameters[leaf.name], ResolvedSchedule) and leaf.op == "schedule":
        knots = np.searchsorted(schedule.days, times, "right")
        slopes = np.pad(np.diff(schedule.values) / np.diff(schedule.days), 1)[knots] if schedule.linear else zero
        knots = np.maximum(knots - 1, 0)
        return schedule.values[knots] - slopes * schedule.days[knots], slopes
    factor = zero + 1
    for position, measure in enumerate(resolved.measures):
        active = position in on if measure.when else (measure.start <= times) & (times < measure.end)
        factor = factor * np.where(active, measure.parameters.get(leaf.name, 1), 1)
    return factor, zero


def _midpoint_marker(part: Part) -> list[Part]:
    """A bell at the middle of the step that an exponential makes in a logistic curve, and as wide as that step."""
    if part.op != "exp" and not (part.op == "^" and part.args[1].varies):
        return []
    one, two, four = (Part("constant", value=np.array(value)) for value in (1.0, 2.0, 4.0))
    return [combine("/", one, combine("+", one, combine("^", combine("/", part.args[-1], four), two)))]


def _formulas(dependence: TimeDependence, edges: Array, steep_too: bool) -> Formulas | None:
    resolved = dependence.resolved
    shaping = [part for part in dependence.parts if part.pulse or (steep_too and part.steep and part.known)]
    with_state = [part for part in subparts(part for part in shaping if not part.known) if not part.known]
    exposed = dict.fromkeys(arg for part in with_state for arg in part.args if arg.known and arg.varies and arg.args)
    # The state may square a line, which then turns where it crosses zero.
    crossings = [combine("abs", part) for part in exposed if part.linear]
    watched = [part for part in subparts(shaping + crossings) if part.known and part.varies and part.args]
    if not watched:
        return None
    watched += [marker for part in watched if part.steep for marker in _midpoint_marker(part)]
    operations = [part for part in subparts(watched) if part.args and part.value is None]
    computed = set(operations)
    leaves = list(dict.fromkeys(arg for part in operations for arg in part.args if arg not in computed))
    positions = {part: position for position, part in enumerate(leaves + operations)}
    factors = {leaf.name for leaf in leaves if leaf.op == "factor"}
    conditional = [k for k, measure in enumerate(resolved.measures) if measure.when and factors & {*measure.parameters}]
    cases: dict[bytes, None] = {}
    for on in ([], *([k] for k in conditional), conditional) if conditional else ([],):
        lines = [row for leaf in leaves for row in _leaf_line(resolved, leaf, (edges[:-1] + edges[1:]) / 2, on)]
        by_cell = np.array(np.broadcast_arrays(*lines), float).reshape(len(lines) * (len(edges) - 1), -1).T
        cases |= dict.fromkeys(cell.tobytes() for cell in by_cell)
    return Formulas(
        tuple((part.op, tuple(positions[arg] for arg in part.args)) for part in operations),
        tuple(edges.tolist()),
        b"".join(cases),
        len(cases),
        tuple(positions[part] for part in watched),
        frozenset(positions[part] for part in watched if part in exposed),
    )


def _unsettled(formulas: Formulas, cases: Integers, spans: Array) -> tuple[np.ndarray, np.ndarray]:
    """By watched formula and span: whether it may break or turn there, and whether that always needs a breakpoint."""
    unsettled, needed = np.zeros((2, len(formulas.watched), len(cases)), bool)
    for chunk in _chunks(cases):
        for k, each in enumerate(formulas.enclosures(cases[chunk], spans[:, chunk])):
            unsettled[k, chunk] = (each.breaks | each.may_turn) & ~np.isnan(each.value).all(axis=0)
            needed[k, chunk] = unsettled[k, chunk] & (each.breaks | (formulas.watched[k] in formulas.exposed))
    return unsettled, needed


def _bisect(formulas: Formulas) -> tuple[Array, Array]:
    """The unsettled spans that reached the resolution, and those that rounding settled just short of it.

    Their rows are the case, the two ends, and whether a breakpoint is needed whatever the feature's width.
    """
    edges, count = np.array(formulas.edges), len(formulas.watched)
    margins = np.minimum(1e-12 * np.maximum(edges[1:], 1), np.diff(edges) / 4)
    ends = np.tile([edges[:-1] + margins, edges[1:] - margins, 0 * margins], formulas.cases)
    spans = np.vstack([np.repeat(np.arange(formulas.cases), len(margins)), ends])
    located, blurred = [spans[:, :0]], [spans[:, :0]]
    followed, counts = np.ones((count, 1), bool), np.full(count, np.inf)
    while spans.size:
        parts = int(np.clip(256 // spans.shape[1], 4, 256))
        parents, cuts = spans, np.linspace(spans[1], spans[2], parts + 1, axis=1)
        cases, low, high = np.repeat(parents[0], parts), cuts[:, :-1].ravel(), cuts[:, 1:].ravel()
        # Spans overlap, so that a turn cannot lie on the border between two.
        flags = _unsettled(formulas, cases.astype(np.int64), np.array([low * (1 - 1e-15), high * (1 + 1e-15)]))
        unsettled, needed = (each & followed for each in flags)
        spans, before, counts = np.array([cases, low, high, needed.any(axis=0)]), counts, unsettled.sum(axis=1)
        has_vanished = ~unsettled.any(axis=0).reshape(-1, parts).any(axis=1)
        blurred.append(parents[:, has_vanished & (parents[2] - parents[1] < BLUR_DAYS)])
        # Where a formula is flat to within rounding, splitting settles nothing.
        is_flat = ((high - low).max() < 1e-3) & (counts > np.maximum(0.75 * parts * before, 1000))
        is_open = (unsettled & ~is_flat[:, None])[counts <= MAX_SPANS].any(axis=0)
        is_fine = high - low < RESOLUTION * np.maximum(high, 1)
        is_dropped = unsettled[is_flat | (counts > MAX_SPANS)].any(axis=0) & (high - low < BLUR_DAYS)
        located.append(spans[:, (is_open & is_fine) | is_dropped])
        followed[is_flat | (counts > MAX_SPANS)] = False
        spans = spans[:, is_open & ~is_fine]
    return np.hstack(located), np.hstack(blurred)


def _critical_times(formulas: Formulas) -> tuple[Integers, Array, np.ndarray]:
    """Where a formula breaks or turns: the case, the time, and whether a breakpoint is needed whatever the width."""
    located, blurred = _bisect(formulas)
    known = np.sort([*located[1], *formulas.edges])
    is_alone = np.searchsorted(known, blurred[1] - BLUR_DAYS) == np.searchsorted(known, blurred[2] + BLUR_DAYS)
    spans = np.hstack([located, blurred[:, is_alone]])
    case, low, high, is_needed = spans[:, np.lexsort(spans[1::-1])]
    gaps = low - np.append(-np.inf, high[:-1])
    firsts = np.flatnonzero((np.diff(case, prepend=-1) != 0) | (gaps > 1e-12 * np.maximum(low, 1)))
    times = (low[firsts] + np.maximum.reduceat(high, firsts)) / 2
    rounded = np.round(times, 9)
    times = np.where(np.abs(rounded - times) < 2 * RESOLUTION * np.maximum(times, 1), rounded, times)
    return case[firsts].astype(np.int64), times, np.maximum.reduceat(is_needed, firsts) > 0


@np.errstate(all="ignore")
def _is_narrow(formulas: Formulas, cases: Integers, times: Array, step: float) -> np.ndarray:
    """By formula and time: whether it makes within one step most of the change that it makes within four."""
    offsets = np.array([1e-9, step / 4, step, 2 * step, 3 * step, 4 * step])
    values = formulas.values(cases, times[:, None, None] + np.array([-offsets, offsets]))
    changes = np.abs(values[..., 1:] - values[..., :1])
    near, far = changes[..., :2].max(axis=-1), changes.max(axis=-1)
    has_room = np.array([times > step, times < formulas.edges[-1] - step]).T
    is_quick = (near > 0.55 * far) & (near > 1e-9 * np.abs(values[..., 0]))
    return np.asarray((is_quick & (has_room | (formulas.edges[-1] > 8 * step))).any(axis=-1))


@np.errstate(all="ignore")
def _graded_mesh(formulas: Formulas, formula: int, case: int, times: Array, step: float) -> Array:
    """Times around a formula's pulses, close enough for fixed steps to give each pulse its area."""
    days, cases = formulas.edges[-1], np.array([case])
    mesh = coarsest = np.unique(np.clip(times[:, None] + step * np.array([-3, -1, 0, 1, 3]), 0, days))
    for _level in range(40):
        widths = np.diff(mesh)
        inset = np.minimum(widths / 1000, 1e-11 * np.maximum(mesh[1:], 1))
        just_inside = np.array([mesh[:-1] + inset, mesh[1:] - inset])
        start, end = formulas.values(cases, just_inside[None])[formula, 0]
        nearest = np.searchsorted((times[:-1] + times[1:]) / 2, mesh[:-1] + widths / 2)
        inside = np.abs(mesh[:-1] + widths / 2 - times[nearest]) < 3 * step
        base = formulas.values(cases, times[None] + 3 * step)[formula, 0][nearest]
        heights = np.nan_to_num(np.abs((start + end) / 2 - base) * widths)
        areas = np.bincount(nearest, np.where(inside, heights, 0))[nearest]
        is_coarse = inside & (np.abs(end - start) * widths > AREA_PER_STEP * areas) & (widths > BLUR_DAYS / 10)
        if not is_coarse.any() or len(mesh) > MAX_SPANS:
            break
        mesh = np.union1d(mesh, (mesh[:-1] + widths / 2)[is_coarse])
    return mesh if len(mesh) > len(coarsest) else np.zeros(0)


@lru_cache(maxsize=16)
def _breakpoints(formulas: Formulas, step: float | None) -> Array:
    cases, times, needed = _critical_times(formulas)
    if step is None:
        if not needed.all():
            needed |= _is_narrow(formulas, cases, times, MAX_STEP_DAYS).any(axis=0)
        return np.unique(times[needed])
    found = [times[needed]]
    cases = np.append(cases, np.repeat(np.arange(formulas.cases), len(formulas.edges) - 1))
    times = np.append(times, np.tile(formulas.edges[:-1], formulas.cases))
    for formula, narrow in enumerate(_is_narrow(formulas, cases, times, step)):
        for case in np.unique(cases[narrow]).tolist():
            found.append(_graded_mesh(formulas, formula, case, np.unique(times[narrow & (cases == case)]), step))
    return np.unique(np.concatenate(found))


def pulse_times(dependence: TimeDependence, changes: Array, days: float, step: float | None) -> Array:
    """The jumps, kinks and narrow peaks between the known `changes`; with a fixed `step`, a mesh over each pulse."""
    if not any(part.pulse or part.steep for part in dependence.parts):
        return np.zeros(0)
    formulas = _formulas(dependence, np.unique(np.clip([0, *changes, days], 0, days)), step is not None)
    return np.zeros(0) if formulas is None else _breakpoints(formulas, step)
