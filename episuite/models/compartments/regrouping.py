"""Keeping a draft's lists and matrices in step when its groups or regions change."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from episuite.core.problems import KeyPath
from episuite.data.geography.ages import DEFAULT_AGES, OLDEST, band_names
from episuite.document.draft import Draft
from episuite.document.fields import is_row, is_rows
from episuite.models.compartments.editing import measure_paths
from episuite.models.compartments.resolution.strata import Axis

OldPositions = Sequence[int | None]
"""For each new name, its old position, or None if it is added."""


def _by_group_paths(draft: Draft) -> Iterator[KeyPath]:
    """Where a list holds a rate or a factor for each group."""
    for name in draft.table("parameters"):
        yield from (("parameters", name), ("parameters", name, "by_group"))
    for path in measure_paths(draft):
        yield from ((*path, key, name) for key in ("multiply", "multiply_both") for name in draft.table(*path, key))


def _matrix_paths(draft: Draft, axis: Axis) -> list[KeyPath]:
    paths: list[KeyPath] = [
        ("flows", k, "matrix") for k, flow in enumerate(draft.tables("flows")) if flow.get("between") == axis
    ]
    if axis == "groups":
        return paths + [("contacts", "settings", name) for name in draft.table("contacts", "settings")]
    return [*paths, ("contacts", "regions"), ("mobility", "destinations")]


def _replace_names(value: Any, names: dict[str, str]) -> Any:
    if isinstance(value, dict):
        return {names.get(key, key): item for key, item in value.items()}
    if isinstance(value, list):
        return [_replace_names(item, names) for item in value]
    return names.get(value, value) if isinstance(value, str) else value


def _rename_strata(draft: Draft, axis: Axis, names: dict[str, str]) -> Draft:
    tables = [*measure_paths(draft), *(("transitions", k) for k in range(len(draft.tables("transitions"))))]
    tables += [("compartments", name) for name in draft.table("compartments")]
    paths = [(*path, key) for path in tables for key in (axis, "order" if axis == "groups" else "close")]
    if axis == "groups":
        paths += [path for path in _by_group_paths(draft) if path[0] != "parameters" or len(path) > 2]
    else:
        paths += [("parameters", name, "by_region") for name in draft.table("parameters")]
    for path in paths:
        if (value := _replace_names(draft.get(path), names)) != draft.get(path):
            draft = draft.set(path, value)
    return draft


def _has_axis(draft: Draft, axis: Axis) -> bool:
    keys = ("groups", "ages", "country") if axis == "groups" else ("regions", "territory", "grid")
    return any(draft.get(("population", key)) for key in keys)


def _regroup_people(
    values: Any, draft: Draft, axis: Axis, count: int, positions: OldPositions, copy_first: bool
) -> Any:
    """People by stratum, where `axis` had `count` names. Adding the first names splits them; removing all sums them."""
    if not (is_row(values) or (is_rows(values) and len(set(map(len, values))) == 1)) or not values:
        return values
    by_region = not _has_axis(draft, "groups") or (
        draft.get(("population", "country")) and _has_axis(draft, "regions") and copy_first
    )
    grid = np.array(values, float)  # a row for each region
    flat = grid.ndim == 1
    grid = grid.reshape((-1, 1) if by_region else (1, -1)) if flat else grid
    parts = grid.T if axis == "groups" else grid
    if len(parts) != (count or 1):
        return values
    if not positions:
        parts = parts.sum(axis=0, keepdims=True)
    elif not count:
        parts = np.repeat(parts / len(positions), len(positions), axis=0)
    else:
        added = parts[0] if copy_first else np.zeros_like(parts[0])
        parts = np.array([added if k is None else parts[k] for k in positions])
    grid = parts.T if axis == "groups" else parts
    nested = positions and _has_axis(draft, "regions" if axis == "groups" else "groups")
    totals = flat and by_region and axis == "regions"
    return _to_plain(grid if nested and not totals else grid.ravel() if positions or grid.size > 1 else grid.sum())


def _to_plain(values: Any) -> Any:
    if np.ndim(values):
        return [_to_plain(part) for part in values]
    return int(values) if float(values).is_integer() else float(values)


def _regroup_rates(values: Any, count: int, positions: OldPositions) -> Any:
    """With no names left, their mean stands for all."""
    if not isinstance(values, list) or len(values) != (count or 1):
        return values
    if not positions:
        return float(f"{np.mean(values):.6g}") if is_row(values) else values[0]
    return [values[k or 0] for k in positions]


def _regroup_matrix(matrix: Any, positions: OldPositions, diagonal: float) -> list[list[float]]:
    """An added row and column are zero, apart from `diagonal`."""
    rows = [[0 if i is None or j is None else matrix[i][j] for j in positions] for i in positions]
    for k, old in enumerate(positions):
        if old is None:
            rows[k][k] = diagonal
    return rows


def _without_seeds_in(draft: Draft, axis: Axis, removed: set[str]) -> Draft:
    """Drop the removed groups or regions from where the initial cases are allocated."""
    for name in draft.table("compartments"):
        if removed.intersection(names := draft.texts("compartments", name, axis)):
            draft = draft.set(("compartments", name, axis), [each for each in names if each not in removed] or None)
    return draft


def with_strata(draft: Draft, axis: Axis, old: Sequence[str], new: Sequence[str]) -> Draft:
    """Values follow their names. A name replaced where it stands is a renaming; a new one starts like the first."""
    typed, ages = list(new) or None, draft.get(("population", "ages"))
    if axis == "groups" and not new and (ages or draft.get(("population", "country"))):
        new = band_names(ages) if is_row(ages) else band_names(DEFAULT_AGES)  # the bands remain, by their own names
    renames = {before: after for before, after in zip(old, new, strict=False) if before not in new and after not in old}
    current = [renames.get(name, name) for name in old]
    positions = [current.index(name) if name in current else None for name in new]
    draft = _without_seeds_in(_rename_strata(draft, axis, renames), axis, set(current) - set(new))

    changes: dict[KeyPath, Any] = {("population", axis): typed}
    for path in (("population", "size"), *(("compartments", name) for name in draft.table("compartments"))):
        changes[path] = _regroup_people(draft.get(path), draft, axis, len(old), positions, path[0] == "population")
    for name in draft.table("parameters"):
        values = draft.get(inner := ("parameters", name, "by_region"))
        if axis == "regions" and isinstance(values, list):
            changes[inner if positions else inner[:2]] = _regroup_rates(values, len(old), positions)
        elif isinstance(values, list):
            changes[inner] = [_regroup_rates(part, len(old), positions) for part in values]
    for list_path in _by_group_paths(draft) if axis == "groups" else ():
        if isinstance(values := draft.get(list_path), list):
            pooled = not positions and list_path[-1] == "by_group"
            changes[list_path[:-1] if pooled else list_path] = _regroup_rates(values, len(old), positions)
    for key in ("latitude", "longitude") if axis == "regions" else ():
        changes["mobility", key] = _regroup_rates(draft.get(("mobility", key)), len(old), positions) if new else None
    for matrix_path in _matrix_paths(draft, axis):
        if is_rows(matrix := draft.get(matrix_path)) and {len(matrix), *map(len, matrix)} == {len(old) or 1}:
            diagonal = matrix[0][0] if matrix_path[0] == "contacts" else 0
            changes[matrix_path] = _regroup_matrix(matrix, positions or [0], diagonal)
    for changed_path, value in changes.items():
        if value != draft.get(changed_path):
            draft = draft.set(changed_path, value)
    return draft


def _without_strata(draft: Draft, axis: Axis) -> Draft:
    """As one group or region, before a country or a territory brings its own. Their matrices would not fit those."""
    if not (names := draft.texts("population", axis)):
        return draft
    draft = with_strata(draft, axis, names, [])
    for path in reversed(_matrix_paths(draft, axis)):
        draft = draft.without(path[:2] if path[0] == "flows" else path)
    return draft


def with_ages(draft: Draft, old: Sequence[int], new: Sequence[int]) -> Draft:
    """A rate by age becomes its mean over the years of each new band."""
    draft = draft.set(("population", "ages"), list(new) or None)
    new = new or (DEFAULT_AGES if draft.get(("population", "country")) else ())
    if old and not new and not draft.texts("population", "groups"):
        return with_strata(draft, "groups", band_names(old), [])
    if not old or not new or list(new) != sorted(set(new)) or new[0] != 0 or new[-1] > OLDEST:
        return draft
    for path in list(_by_group_paths(draft)):
        if is_row(values := draft.get(path)) and len(values) == len(old):
            yearly = np.repeat(values, np.diff([*old, OLDEST + 1]))
            draft = draft.set(path, [float(f"{years.mean():.6g}") for years in np.split(yearly, new[1:])])
    return draft


def with_country(draft: Draft, country: str | None, people: float) -> Draft:
    """The country brings its own size. Its contacts are normalised if they are the first, so R0 stays as it was."""
    if country is None:
        by_age = any(isinstance(draft.get(path), list) for path in _by_group_paths(draft))
        if by_age and draft.get(("population", "country")) and not draft.get(("population", "ages")):
            draft = draft.set(("population", "ages"), DEFAULT_AGES)
        draft = draft.set(("population", "country"), None)
        sized = any(draft.get(("population", key)) for key in ("size", "territory", "grid"))
        return draft if sized else draft.set(("population", "size"), round(people))
    if not (draft.get(("population", "country")) or draft.get(("population", "ages"))):
        draft = _without_strata(draft, "groups")
    if not (draft.get(("population", "country")) or draft.table("contacts", "settings")):
        draft = draft.set(("contacts", "normalise"), "spectral-radius")
    if not draft.texts("population", "regions") or draft.get(("population", "territory")):
        draft = draft.set(("population", "size"), None)
    return draft.set(("population", "country"), country)


def with_territory(draft: Draft, territory: str | None, people: float) -> Draft:
    """A territory brings its own regions and sizes, and travel by gravity unless there is some already."""
    draft = _without_strata(draft, "regions")
    for name, value in draft.table("compartments").items():  # no list or name of a region fits the new ones
        if is_row(value) or (is_rows(value) and len(set(map(len, value))) == 1):
            draft = draft.set(("compartments", name), _to_plain(np.sum(value)))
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
