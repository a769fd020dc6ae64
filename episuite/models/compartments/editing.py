"""Edits that touch several keys of a compartment draft at once. The draft need not be valid."""

import re
from collections.abc import Callable, Iterator
from typing import Any

from episuite.core.i18n import _
from episuite.core.problems import KeyPath, ScenarioError, input_error
from episuite.document import expressions
from episuite.document.draft import Draft
from episuite.document.fields import is_number
from episuite.document.naming import unused_name
from episuite.models.compartments.schema.measures import POLICY_LABELS
from episuite.surveillance.methods import METHODS

FORMULA_KEYS = ("rate", "flow", "people")
NEW_PARAMETER_VALUE = 0.2
SERIES_KEYS = (
    *((method, "series") for method in METHODS),
    *(("two_stage", key) for key in ("active", "recovered", "deaths", "early")),
)


def declared_names(draft: Draft) -> list[str]:
    named = [*draft.table("compartments"), *draft.table("parameters"), *draft.table("outputs")]
    return named + draft.names_in("transitions")


def measure_paths(draft: Draft) -> Iterator[KeyPath]:
    lists: list[KeyPath] = [("variants", k, "interventions") for k in range(len(draft.tables("variants")))]
    for path in (("interventions",), *lists):
        yield from ((*path, k) for k in range(len(draft.tables(*path))))


def formula_paths(draft: Draft) -> Iterator[KeyPath]:
    yield from ((table, name) for table in ("parameters", "outputs") for name in draft.table(table))
    yield from (("transitions", k, key) for k in range(len(draft.tables("transitions"))) for key in FORMULA_KEYS)
    yield from (("flows", k, "scale") for k in range(len(draft.tables("flows"))))
    for k in range(len(draft.tables("events"))):
        yield from (("events", k, "when"), *(("events", k, "set", name) for name in draft.table("events", k, "set")))
    yield from (("mobility", key) for key in ("outflow", "kernel"))
    yield from ((*path, key) for path in measure_paths(draft) for key in ("when", "until"))
    for name in draft.table("fit", "observe"):
        yield from (("fit", "observe", name), ("fit", "observe", name, "model"))


def _name_list_paths(draft: Draft) -> list[KeyPath]:
    movers = [("flows", k, "compartments") for k in range(len(draft.tables("flows")))]
    return [("population", "outside"), ("population", "signed"), *movers]


def _name_table_paths(draft: Draft) -> list[KeyPath]:
    """The tables whose keys are declared names."""
    keys = ("compartments", "parameters", "outputs", "capacity", "labels", "diagram")
    paths: list[KeyPath] = [(key,) for key in keys]
    paths += [("fit", "free")] + [(*path, "multiply") for path in measure_paths(draft)]
    paths += [("transitions", k, "changes") for k in range(len(draft.tables("transitions")))]
    return paths + [("events", k, "set") for k in range(len(draft.tables("events")))]


def require_unused_name(draft: Draft, name: str) -> None:
    if name in expressions.RESERVED:
        raise input_error("reserved", (), _("“{name}” has a meaning of its own. Choose another name.", name=name))
    if not expressions.NAME.fullmatch(name):
        raise input_error("name", (), _("A name has only letters, digits and _, and does not start with a digit."))
    if name in declared_names(draft):
        raise input_error("duplicate", (), _("“{name}” is used twice. Rename one.", name=name))


def rename_symbol(draft: Draft, old: str, new: str) -> Draft:
    """A compartment, parameter, transition or output under a new name, wherever it is mentioned."""
    if new == old:
        return draft
    require_unused_name(draft, new)
    for path in list(formula_paths(draft)):
        if isinstance(text := draft.get(path), str) and (changed := expressions.rename(text, old, new)) != text:
            draft = draft.set(path, changed)
    for k, transition in enumerate(draft.tables("transitions")):
        for key in ("name", "from", "to"):
            if transition.get(key) == old:
                draft = draft.set(("transitions", k, key), new)
    for path in _name_list_paths(draft):
        if old in (names := draft.texts(*path)):
            draft = draft.set(path, [new if name == old else name for name in names])
    tables = _name_table_paths(draft)
    mention = re.compile(rf"^(compartments|parameters|outputs|capacity|transitions)\.{re.escape(old)}(?=\.|$)")
    for k in range(len(draft.tables("variants"))):
        for key, value in draft.table("variants", k, "set").items():
            if isinstance(value, str):
                draft = draft.set(("variants", k, "set", key), expressions.rename(value, old, new))
            draft = draft.rename_key(("variants", k, "set"), key, mention.sub(rf"\1.{new}", key))
        tables += [("variants", k, "set", key) for key in ("parameters", "compartments")]
    for path in tables:
        draft = draft.rename_key(path, old, new)
    for path in (("fit", "forecast", "parameter"), ("fit", "growth", "parameter")):
        draft = draft.set(path, new) if draft.get(path) == old else draft
    return _map_dotted_keys(
        draft, lambda key: re.sub(rf"(?<=\.multiply\.){re.escape(old)}$", new, mention.sub(rf"\1.{new}", key))
    )


def _map_dotted_keys(draft: Draft, change: Callable[[str], str | None]) -> Draft:
    """With the dotted keys that a fit or a study names changed, or dropped where `change` gives None."""
    for path in (("fit", "free"), ("sweep", "vary")):
        for key in draft.table(*path):
            if (new := change(key)) != key:
                draft = draft.rename_key(path, key, new) if new else draft.without((*path, key))
    return draft


def update_references(draft: Draft, path: KeyPath, new: str | None) -> Draft:
    """With the mentions of a measure or a series under a new name, or without them. A transition takes its label."""
    if path[0] == "transitions" and new is None:
        return draft.without(("labels", str(draft.get((*path, "name")))))
    if path[:-1] not in (("interventions",), ("data",)):
        return draft
    old, stem = str(draft.get((*path, "name"))), "interventions" if path[0] == "interventions" else "fit.observe"
    if path[0] == "interventions":
        for k in range(len(draft.tables("variants"))):
            if old in (names := draft.texts("variants", k, "without")):
                kept = [new if name == old else name for name in names if new or name != old]
                draft = draft.set(("variants", k, "without"), kept or None)
    else:
        draft = draft.rename_key(("fit", "observe"), old, new) if new else draft.without(("fit", "observe", old))
        for part, key in SERIES_KEYS:
            if draft.get(("fit", part, key)) == old:
                draft = draft.set(("fit", part, key), new)
    prefix = f"{stem}.{old}."
    return _map_dotted_keys(
        draft, lambda key: new and f"{stem}.{new}.{key[len(prefix) :]}" if key.startswith(prefix) else key
    )


def remove_symbol(draft: Draft, name: str) -> Draft:
    """A compartment goes with its transitions. Formulas that mention the name are left for the user to mend."""
    for k, transition in reversed(list(enumerate(draft.tables("transitions")))):
        if name in (transition.get("name"), transition.get("from"), transition.get("to")):
            draft = draft.without(("transitions", k)).without(("labels", str(transition.get("name"))))
    for path in _name_list_paths(draft):
        if name in (names := draft.texts(*path)):
            draft = draft.set(path, [other for other in names if other != name] or None)
    for table in _name_table_paths(draft):
        draft = draft.without((*table, name))
    return draft


def with_compartment(draft: Draft, name: str) -> Draft:
    """The first one holds everyone, I starts with a case, and D, the dead, is counted apart."""
    require_unused_name(draft, name)
    if name == "D":
        draft = draft.set(("population", "outside"), [*draft.texts("population", "outside"), name])
    return draft.set(("compartments", name), int(name == "I") if draft.table("compartments") else "rest")


def undeclared_names(draft: Draft, formula: str) -> list[str]:
    """The names in a formula that are neither declared nor reserved."""
    known = {*declared_names(draft), *expressions.RESERVED}
    return [name for name in expressions.parse(formula).names if name not in known]


def with_parameters_of(draft: Draft, formula: str) -> Draft:
    try:
        names = undeclared_names(draft, formula)
    except ScenarioError:
        return draft
    for name in names:
        draft = draft.set(("parameters", name), NEW_PARAMETER_VALUE)
    return draft


def with_transition(draft: Draft, source: str | None, target: str | None, formula: str) -> Draft:
    """It is taken for an infection if its rate depends on who is in another compartment."""
    others = set(draft.table("compartments")) - {source}
    mentioned = set(expressions.NAME.findall(formula))
    infection = bool(source and target and (others & mentioned))
    if infection:
        stem = "infections"
    elif source and target:
        stem = f"{source}_to_{target}"
    else:
        stem = f"into_{target}" if target else f"out_of_{source}"
    transition: dict[str, Any] = {"name": unused_name(stem, declared_names(draft), "_"), "from": source, "to": target}
    transition |= {"rate" if source else "flow": formula, "infection": infection or None}
    return with_parameters_of(draft.with_item(("transitions",), transition), formula)


def with_explicit_changes(draft: Draft, position: int) -> Draft:
    """The same transition, given as a flow with what it takes and adds, so that more compartments can be listed."""
    transition = dict(draft.table("transitions", position))
    source, target = transition.pop("from", None), transition.pop("to", None)
    if source and "rate" in transition:
        transition["flow"] = f"({transition.pop('rate')}) * {source}"
    changes = {str(name): change for name, change in ((source, -1), (target, 1)) if name}
    return draft.set(("transitions", position), transition | {"changes": changes} if changes else transition)


def transition_ends(transition: dict[str, Any]) -> tuple[str, str]:
    """Where its arrow starts and ends, or "". Of several changes, the first that takes and the first that adds."""
    changes = transition.get("changes")
    items = changes.items() if isinstance(changes, dict) else ()
    signs = [(name, change > 0) for name, change in items if is_number(change)]
    source, target = (next((name for name, adds in signs if adds == wanted), "") for wanted in (False, True))
    return str(transition.get("from", source)), str(transition.get("to", target))


def with_hospital(draft: Draft, ill: str) -> Draft:
    """Hospital and ICU beds, counted beside the population, with illustrative values."""
    wards = (
        ("H", "hospital", _("In hospital"), _("Hospital admissions"), _("Hospital discharges"), 0.01, 8),
        ("L", "icu", _("In intensive care"), _("ICU admissions"), _("Exits from the ICU"), 0.002, 10),
    )
    for letter, role, label, admitted, discharged, rate, days in wards:
        stems = (letter, f"to_{role}", f"{role}_stay", f"{role}_admissions", f"{role}_exits")
        ward, share, stay, entries, exits = (unused_name(stem, declared_names(draft)) for stem in stems)
        draft = draft.with_item(("transitions",), {"name": entries, "to": ward, "flow": f"{share} * {ill}"})
        draft = draft.with_item(("transitions",), {"name": exits, "from": ward, "rate": f"1 / {stay}"})
        changes: dict[KeyPath, Any] = {
            ("compartments", ward): 0,
            ("population", "outside"): [*draft.texts("population", "outside"), ward],
            ("parameters", share): rate,
            ("parameters", stay): days,
            ("labels", ward): {"text": label, "role": role},
            ("labels", share): {"text": admitted, "unit": _("per ill person per day"), "source": _("Illustrative.")},
            ("labels", stay): {"text": label, "unit": _("days"), "source": _("Illustrative.")},
            ("labels", entries): {"text": admitted},
            ("labels", exits): {"text": discharged},
        }
        for path, value in changes.items():
            draft = draft.set(path, value)
    return draft


def with_policy_variants(draft: Draft, start: Any) -> Draft:
    """A variant for each policy but the first, which is to do nothing. Those already there are kept."""
    present = {draft.get((*path, "policy")) for path in measure_paths(draft) if path[0] == "variants"}
    for policy, label in POLICY_LABELS[1:]:
        if policy not in present:
            name = unused_name(_(label), draft.names_in("variants") + draft.names_in("interventions"), " ")
            measure = {"name": name, "policy": policy, "start": start}
            draft = draft.with_item(("variants",), {"name": name, "interventions": [measure]})
    return draft


def with_model_of(draft: Draft, preset: Draft) -> Draft:
    """The preset's compartments and rates, in this draft's population. Capacities of what is gone go too."""
    before = draft
    for key in ("compartments", "parameters", "transitions", "outputs", "labels", "diagram"):
        draft = draft.set((key,), preset.get((key,)))
    # Travel and measures may still refer to parameters of their own.
    mentioned = {name for path in formula_paths(draft) for name in expressions.NAME.findall(str(draft.get(path)))}
    mentioned |= {name for path in measure_paths(draft) for name in draft.table(*path, "multiply")}
    for name, value in before.table("parameters").items():
        if name in mentioned and name not in declared_names(draft):
            draft = draft.set(("parameters", name), value).set(("labels", name), before.get(("labels", name)))
    for name in draft.table("capacity").keys() - set(declared_names(draft)):
        draft = draft.without(("capacity", name))
    draft = draft.set(("population", "signed"), preset.get(("population", "signed")))
    return draft.set(("population", "outside"), preset.get(("population", "outside")))
