"""Putting a preset's model in a scenario, without leaving anything that names what is gone."""

from collections.abc import Iterator
from itertools import pairwise

from episuite.core.problems import KeyPath
from episuite.document import expressions
from episuite.document.draft import Draft
from episuite.models.compartments import editing
from episuite.simulation.editing import remove_item

_MEASURE_EFFECTS = ("policy", "multiply", "multiply_both", "close")
_NAMED_TABLES = ("compartments", "parameters", "outputs", "capacity", "transitions", "multiply", "final", "peak")


def _names(*formulas: object) -> set[str]:
    return {name for formula in formulas if isinstance(formula, str) for name in expressions.NAME.findall(formula)}


def _key_names(key: str, gone: set[str]) -> bool:
    """Whether a dotted key, of the scenario or of its summary, is about one of these."""
    parts = key.split(".")
    return key in gone or any(table in _NAMED_TABLES and name in gone for table, name in pairwise(parts))


def _gone_names(before: Draft, draft: Draft, preset: Draft) -> set[str]:
    """With the parameters that only measures and events would still change, to no effect."""
    own = set(editing.declared_names(preset))
    gone = set(editing.declared_names(before)) - set(editing.declared_names(draft))
    used = _names(*(draft.get(path) for path in editing.formula_paths(draft) if path[0] != "parameters"))
    kept = {name: _names(value) for name, value in draft.table("parameters").items() if name not in own}
    for _depth in kept:
        used |= {other for name in used & kept.keys() for other in kept[name]}
        gone |= {name for name, needs in kept.items() if needs & gone}
    return gone | (kept.keys() - used)


def _dangling_items(draft: Draft, gone: set[str]) -> Iterator[KeyPath]:
    """Measures, events and flows whose condition names what is gone, or that would have no effect left."""
    for path in editing.measure_paths(draft):
        measure = draft.table(*path)
        effects = [key for key in _MEASURE_EFFECTS if measure.get(key)]
        is_idle = effects == ["multiply"] and draft.table(*path, "multiply").keys() <= gone
        if is_idle or _names(measure.get("when"), measure.get("until")) & gone:
            yield path
    for k, event in enumerate(draft.tables("events")):
        values = draft.table("events", k, "set")
        needs = _names(event.get("when"), *(value for name, value in values.items() if name not in gone))
        if needs & gone or (values and values.keys() <= gone):
            yield "events", k
    for k, flow in enumerate(draft.tables("flows")):
        movers = set(draft.texts("flows", k, "compartments"))
        if _names(flow.get("scale")) & gone or (movers and movers <= gone):
            yield "flows", k


def _dangling_keys(draft: Draft, gone: set[str], measures: list[str]) -> Iterator[KeyPath]:
    """What variants set, a fit estimates or observes, and a study varies or limits."""

    def in_table(place: KeyPath, prefix: str) -> Iterator[KeyPath]:
        for key, value in draft.table(*place).items():
            dotted = f"{prefix}{key}"
            of_measure = any(f"{dotted}.".startswith(f"interventions.{name}.") for name in measures)
            is_formula = dotted.startswith(("parameters.", "outputs.")) or dotted.endswith((".when", ".until", ".rate"))
            if of_measure or _key_names(dotted, gone) or (is_formula and _names(value) & gone):
                yield *place, key
            else:
                yield from in_table((*place, key), f"{dotted}.")

    for k in range(len(draft.tables("variants"))):
        yield from in_table(("variants", k, "set"), "")
    for place in (("fit", "free"), ("sweep", "vary"), ("sweep", "policy", "limits")):
        yield from in_table(place, "")
    for name, match in draft.table("fit", "observe").items():
        if _names(match.get("model") if isinstance(match, dict) else match) & gone:
            yield "fit", "observe", name
    for place in (
        ("fit", "forecast", "parameter"),
        ("fit", "growth", "parameter"),
        ("sweep", "policy", "minimise"),
        ("sweep", "policy", "against"),
    ):
        if _key_names(str(draft.get(place)), gone):
            yield place


def _changes_nothing(variant: dict[str, object]) -> bool:
    return not any(variant.get(key) for key in ("set", "interventions", "without"))


def with_preset(before: Draft, preset: Draft) -> tuple[Draft, list[str]]:
    """With the preset's model. Also gives the names of the measures, events and settings that had to go."""
    draft = editing.with_model_of(before, preset)
    gone, removed = _gone_names(before, draft, preset), list[str]()
    items = list(_dangling_items(draft, gone))
    measures = [str(draft.get((*path, "name"))) for path in items if path[0] == "interventions"]
    for place in reversed(list(_dangling_keys(draft, gone, measures))):
        removed.append(".".join(map(str, place[3:] if place[0] == "variants" else place)))
        draft = draft.without(place)
    for path in reversed(items):
        removed.append(str(draft.get((*path, "name"), path[0])))
        draft = remove_item(draft, path)
    for path in editing.measure_paths(draft):
        removed += [f"{draft.get((*path, 'name'))}: {name}" for name in draft.table(*path, "multiply") if name in gone]
    for name in sorted(gone - set(editing.declared_names(preset))):
        draft = editing.remove_symbol(draft, name)
    for k, variant in reversed(list(enumerate(draft.tables("variants")))):
        if _changes_nothing(variant) and not _changes_nothing(before.table("variants", k)):
            removed.append(str(variant.get("name")))
            draft = draft.without(("variants", k))
    return draft, list(dict.fromkeys(reversed(removed)))
