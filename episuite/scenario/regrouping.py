"""Keeping a draft's lists and matrices in step when its groups or regions change."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from episuite.data.ages import DEFAULT_AGES, OLDEST
from episuite.problems import Place
from episuite.scenario.draft import Draft
from episuite.scenario.editing import measure_places, table, tables, texts
from episuite.scenario.fields import is_row, is_rows
from episuite.scenario.strata import Axis


def _by_group_places(draft: Draft) -> Iterator[Place]:
    """Where a list holds a rate or a factor for each group."""
    for name in table(draft, "parameters"):
        yield from (("parameters", name), ("parameters", name, "by_group"))
    for place in measure_places(draft):
        yield from ((*place, key, name) for key in ("multiply", "multiply_both") for name in table(draft, *place, key))


def _matrix_places(draft: Draft, axis: Axis) -> list[Place]:
    places: list[Place] = [
        ("flows", k, "matrix") for k, flow in enumerate(tables(draft, "flows")) if flow.get("between") == axis
    ]
    if axis == "groups":
        return places + [("contacts", "settings", name) for name in table(draft, "contacts", "settings")]
    return [*places, ("contacts", "regions"), ("mobility", "destinations")]


def _renamed(value: Any, names: dict[str, str]) -> Any:
    if isinstance(value, dict):
        return {names.get(key, key): item for key, item in value.items()}
    if isinstance(value, list):
        return [_renamed(item, names) for item in value]
    return names.get(value, value) if isinstance(value, str) else value


def _with_renamed(draft: Draft, axis: Axis, names: dict[str, str]) -> Draft:
    holders = [*measure_places(draft), *(("transitions", k) for k in range(len(tables(draft, "transitions"))))]
    holders += [("compartments", name) for name in table(draft, "compartments")]
    places = [(*place, key) for place in holders for key in (axis, "order" if axis == "groups" else "close")]
    if axis == "groups":
        places += [place for place in _by_group_places(draft) if place[0] != "parameters" or len(place) > 2]
    else:
        places += [("parameters", name, "by_region") for name in table(draft, "parameters")]
    for place in places:
        if (value := _renamed(draft.get(place), names)) != draft.get(place):
            draft = draft.set(place, value)
    return draft


def with_names(draft: Draft, axis: Axis, old: Sequence[str], new: Sequence[str]) -> Draft:
    """Values follow their names. A name replaced where it stands is a renaming; a new one starts like the first."""
    renames = {before: after for before, after in zip(old, new, strict=False) if before not in new and after not in old}
    current = [renames.get(name, name) for name in old]
    sources = [current.index(name) if name in current else None for name in new] or [0]
    draft = _with_renamed(draft, axis, renames).set(("population", axis), list(new) or None)

    def follow(values: Any, empty: bool = False) -> Any:
        if not isinstance(values, list) or len(values) != (len(old) or 1):
            return values
        first = (0 * np.array(values[0])).tolist() if empty and old else values[0]
        return [first if k is None else values[k] for k in sources]

    def follow_nested(values: Any, empty: bool = False) -> Any:
        if axis == "groups" and isinstance(values, list) and any(isinstance(row, list) for row in values):
            return [follow(row, empty) for row in values]
        by_region = is_rows(values) or not (texts(draft, "population", "groups") or draft.get(("population", "ages")))
        return follow(values, empty) if axis == "groups" or by_region else values

    changes: dict[Place, Any] = {("population", "size"): follow_nested(draft.get(("population", "size")))}
    changes |= {
        ("compartments", name): follow_nested(value, True) for name, value in table(draft, "compartments").items()
    }
    for name in table(draft, "parameters"):
        place: Place = ("parameters", name, "by_region")
        values = draft.get(place)
        changes[place] = follow(values) if axis == "regions" else values if is_row(values) else follow_nested(values)
    lists = list(_by_group_places(draft)) if axis == "groups" else [("mobility", "latitude"), ("mobility", "longitude")]
    changes |= {place: follow(draft.get(place)) for place in lists}
    for place in _matrix_places(draft, axis):
        if is_rows(matrix := draft.get(place)) and {len(matrix), *map(len, matrix)} == {len(old) or 1}:
            own = matrix[0][0] if place[0] == "contacts" else 0
            changes[place] = [
                [
                    own * (i == j) if row is None or column is None else matrix[row][column]
                    for j, column in enumerate(sources)
                ]
                for i, row in enumerate(sources)
            ]
    for place, value in changes.items():
        if value != draft.get(place):
            draft = draft.set(place, value)
    return draft


def with_ages(draft: Draft, old: Sequence[int], new: Sequence[int]) -> Draft:
    """A rate by age becomes its mean over the years of each new band."""
    draft = draft.set(("population", "ages"), list(new) or None)
    new = new or (DEFAULT_AGES if draft.get(("population", "country")) else ())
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
        draft = draft.set(("population", "country"), None)
        sized = any(draft.get(("population", key)) for key in ("size", "territory", "grid"))
        return draft if sized else draft.set(("population", "size"), round(people))
    if not (draft.get(("population", "country")) or table(draft, "contacts", "settings")):
        draft = draft.set(("contacts", "normalise"), "spectral-radius")
    if not texts(draft, "population", "regions") or draft.get(("population", "territory")):
        draft = draft.set(("population", "size"), None)
    return draft.set(("population", "country"), country)


def with_territory(draft: Draft, territory: str | None, people: float) -> Draft:
    """A territory brings its own regions and sizes, and travel by gravity unless there is some already."""
    for key in ("regions", "grid", "size"):
        draft = draft.set(("population", key), None)
    draft = draft.set(("mobility", "latitude"), None).set(("mobility", "longitude"), None)
    if territory is None:
        draft = draft.set(("mobility",), None).set(("population", "territory"), None)
        return draft if draft.get(("population", "country")) else draft.set(("population", "size"), round(people))
    if not table(draft, "mobility"):
        draft = draft.set(("mobility",), {"outflow": 0.002, "kernel": "n / d ^ 2"})
    return draft.set(("population", "territory"), territory)
