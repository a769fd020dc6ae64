"""Keeping a draft's lists and matrices in step when its groups or regions change."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from episuite.core.problems import KeyPath
from episuite.data.geography.ages import DEFAULT_AGES, OLDEST, band_names
from episuite.document.draft import Draft
from episuite.document.fields import is_row, is_rows
from episuite.models.compartments.editing import measure_places
from episuite.models.compartments.resolution.strata import Axis

Sources = Sequence[int | None]
"""For each new name, where it stood before, if anywhere."""


def _by_group_places(draft: Draft) -> Iterator[KeyPath]:
    """Where a list holds a rate or a factor for each group."""
    for name in draft.table("parameters"):
        yield from (("parameters", name), ("parameters", name, "by_group"))
    for place in measure_places(draft):
        yield from ((*place, key, name) for key in ("multiply", "multiply_both") for name in draft.table(*place, key))


def _matrix_places(draft: Draft, axis: Axis) -> list[KeyPath]:
    places: list[KeyPath] = [
        ("flows", k, "matrix") for k, flow in enumerate(draft.tables("flows")) if flow.get("between") == axis
    ]
    if axis == "groups":
        return places + [("contacts", "settings", name) for name in draft.table("contacts", "settings")]
    return [*places, ("contacts", "regions"), ("mobility", "destinations")]


def _renamed(value: Any, names: dict[str, str]) -> Any:
    if isinstance(value, dict):
        return {names.get(key, key): item for key, item in value.items()}
    if isinstance(value, list):
        return [_renamed(item, names) for item in value]
    return names.get(value, value) if isinstance(value, str) else value


def _with_renamed(draft: Draft, axis: Axis, names: dict[str, str]) -> Draft:
    holders = [*measure_places(draft), *(("transitions", k) for k in range(len(draft.tables("transitions"))))]
    holders += [("compartments", name) for name in draft.table("compartments")]
    places = [(*place, key) for place in holders for key in (axis, "order" if axis == "groups" else "close")]
    if axis == "groups":
        places += [place for place in _by_group_places(draft) if place[0] != "parameters" or len(place) > 2]
    else:
        places += [("parameters", name, "by_region") for name in draft.table("parameters")]
    for place in places:
        if (value := _renamed(draft.get(place), names)) != draft.get(place):
            draft = draft.set(place, value)
    return draft


def _has(draft: Draft, axis: Axis) -> bool:
    sources = ("groups", "ages", "country") if axis == "groups" else ("regions", "territory", "grid")
    return any(draft.get(("population", key)) for key in sources)


def _regrouped_people(values: Any, draft: Draft, axis: Axis, count: int, sources: Sources, copy: bool) -> Any:
    """A list of people, in a draft that had `count` names on `axis`. The first names share them; the last pool them."""
    if not (is_row(values) or (is_rows(values) and len(set(map(len, values))) == 1)) or not values:
        return values
    by_region = not _has(draft, "groups") or (draft.get(("population", "country")) and _has(draft, "regions") and copy)
    grid = np.array(values, float)  # a row for each region
    flat = grid.ndim == 1
    grid = grid.reshape((-1, 1) if by_region else (1, -1)) if flat else grid
    parts = grid.T if axis == "groups" else grid
    if len(parts) != (count or 1):
        return values
    if not sources:
        parts = parts.sum(axis=0, keepdims=True)
    elif not count:
        parts = np.repeat(parts / len(sources), len(sources), axis=0)
    else:
        parts = np.array([parts[0] * copy if k is None else parts[k] for k in sources])
    grid = parts.T if axis == "groups" else parts
    nested = sources and _has(draft, "regions" if axis == "groups" else "groups")
    totals = flat and by_region and axis == "regions"
    return _written(grid if nested and not totals else grid.ravel() if sources or grid.size > 1 else grid.sum())


def _written(values: Any) -> Any:
    if np.ndim(values):
        return [_written(part) for part in values]
    return int(values) if float(values).is_integer() else float(values)


def _regrouped_rates(values: Any, count: int, sources: Sources) -> Any:
    """With no names left, their mean stands for all."""
    if not isinstance(values, list) or len(values) != (count or 1):
        return values
    if not sources:
        return float(f"{np.mean(values):.6g}") if is_row(values) else values[0]
    return [values[k or 0] for k in sources]


def _without_seeds_in(draft: Draft, axis: Axis, gone: set[str]) -> Draft:
    """People who started in a place that is gone start in those that are left."""
    for name in draft.table("compartments"):
        if gone.intersection(names := draft.texts("compartments", name, axis)):
            draft = draft.set(("compartments", name, axis), [each for each in names if each not in gone] or None)
    return draft


def with_names(draft: Draft, axis: Axis, old: Sequence[str], new: Sequence[str]) -> Draft:
    """Values follow their names. A name replaced where it stands is a renaming; a new one starts like the first."""
    typed, ages = list(new) or None, draft.get(("population", "ages"))
    if axis == "groups" and not new and (ages or draft.get(("population", "country"))):
        new = band_names(ages) if is_row(ages) else band_names(DEFAULT_AGES)  # the bands remain, by their own names
    renames = {before: after for before, after in zip(old, new, strict=False) if before not in new and after not in old}
    current = [renames.get(name, name) for name in old]
    sources = [current.index(name) if name in current else None for name in new]
    draft = _without_seeds_in(_with_renamed(draft, axis, renames), axis, set(current) - set(new))

    changes: dict[KeyPath, Any] = {("population", axis): typed}
    for place in (("population", "size"), *(("compartments", name) for name in draft.table("compartments"))):
        changes[place] = _regrouped_people(draft.get(place), draft, axis, len(old), sources, place[0] == "population")
    for name in draft.table("parameters"):
        values = draft.get(inner := ("parameters", name, "by_region"))
        if axis == "regions" and isinstance(values, list):
            changes[inner if sources else inner[:2]] = _regrouped_rates(values, len(old), sources)
        elif isinstance(values, list):
            changes[inner] = [_regrouped_rates(part, len(old), sources) for part in values]
    for listed in _by_group_places(draft) if axis == "groups" else ():
        if isinstance(values := draft.get(listed), list):
            pooled = not sources and listed[-1] == "by_group"
            changes[listed[:-1] if pooled else listed] = _regrouped_rates(values, len(old), sources)
    for key in ("latitude", "longitude") if axis == "regions" else ():
        changes["mobility", key] = _regrouped_rates(draft.get(("mobility", key)), len(old), sources) if new else None
    for held in _matrix_places(draft, axis):
        if is_rows(matrix := draft.get(held)) and {len(matrix), *map(len, matrix)} == {len(old) or 1}:
            own, kept = matrix[0][0] if held[0] == "contacts" else 0, list(enumerate(sources or [0]))
            changes[held] = [
                [own * (i == j) if row is None or column is None else matrix[row][column] for j, column in kept]
                for i, row in kept
            ]
    for changed, value in changes.items():
        if value != draft.get(changed):
            draft = draft.set(changed, value)
    return draft


def _without_names(draft: Draft, axis: Axis) -> Draft:
    """As one group or region, before a country or a territory brings its own. Their matrices would not fit those."""
    if not (names := draft.texts("population", axis)):
        return draft
    draft = with_names(draft, axis, names, [])
    for place in reversed(_matrix_places(draft, axis)):
        draft = draft.removed(place[:2] if place[0] == "flows" else place)
    return draft


def with_ages(draft: Draft, old: Sequence[int], new: Sequence[int]) -> Draft:
    """A rate by age becomes its mean over the years of each new band."""
    draft = draft.set(("population", "ages"), list(new) or None)
    new = new or (DEFAULT_AGES if draft.get(("population", "country")) else ())
    if old and not new and not draft.texts("population", "groups"):
        return with_names(draft, "groups", band_names(old), [])
    if not old or not new or list(new) != sorted(set(new)) or new[0] != 0 or new[-1] > OLDEST:
        return draft
    for place in list(_by_group_places(draft)):
        if is_row(values := draft.get(place)) and len(values) == len(old):
            yearly = np.repeat(values, np.diff([*old, OLDEST + 1]))
            draft = draft.set(place, [float(f"{years.mean():.6g}") for years in np.split(yearly, new[1:])])
    return draft


def with_country(draft: Draft, country: str | None, people: float) -> Draft:
    """The country brings its own size. Its contacts are normalised if they are the first, so R0 stays as it was."""
    if country is None:
        by_age = any(isinstance(draft.get(place), list) for place in _by_group_places(draft))
        if by_age and draft.get(("population", "country")) and not draft.get(("population", "ages")):
            draft = draft.set(("population", "ages"), DEFAULT_AGES)
        draft = draft.set(("population", "country"), None)
        sized = any(draft.get(("population", key)) for key in ("size", "territory", "grid"))
        return draft if sized else draft.set(("population", "size"), round(people))
    if not (draft.get(("population", "country")) or draft.get(("population", "ages"))):
        draft = _without_names(draft, "groups")
    if not (draft.get(("population", "country")) or draft.table("contacts", "settings")):
        draft = draft.set(("contacts", "normalise"), "spectral-radius")
    if not draft.texts("population", "regions") or draft.get(("population", "territory")):
        draft = draft.set(("population", "size"), None)
    return draft.set(("population", "country"), country)


def with_territory(draft: Draft, territory: str | None, people: float) -> Draft:
    """A territory brings its own regions and sizes, and travel by gravity unless there is some already."""
    draft = _without_names(draft, "regions")
    for name, value in draft.table("compartments").items():  # no list or name of a region fits the new ones
        if is_row(value) or (is_rows(value) and len(set(map(len, value))) == 1):
            draft = draft.set(("compartments", name), _written(np.sum(value)))
        draft = draft.set(("compartments", name, "regions"), None)
    for key in ("regions", "grid", "size"):
        draft = draft.set(("population", key), None)
    draft = draft.set(("mobility", "latitude"), None).set(("mobility", "longitude"), None)
    if territory is None:
        draft = draft.set(("mobility",), None).set(("population", "territory"), None)
        return draft if draft.get(("population", "country")) else draft.set(("population", "size"), round(people))
    if not draft.table("mobility"):
        draft = draft.set(("mobility",), {"outflow": 0.002, "kernel": "n / d ^ 2"})
    return draft.set(("population", "territory"), territory)
