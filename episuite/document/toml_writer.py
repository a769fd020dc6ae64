"""Bringing a scenario's text up to date with its data, and touching nothing else: comments and layout stay."""

import contextlib
import difflib
import re
import tomllib
from typing import Any, cast

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import AoT, InlineTable, Item

_SECTIONS_IN_SECTIONS = ("settings",)


def update_text(text: str, data: dict[str, Any]) -> str:
    with contextlib.suppress(TOMLKitError, ValueError, LookupError, TypeError):
        document = tomlkit.parse(text)
        _update_table(document, tomllib.loads(text), data, depth=0)
        updated = re.sub(r"(?m)^([^#\n\[].*\n)(?=\[\[?[a-z][\w.]*\]\]?$)", r"\1\n", tomlkit.dumps(document))
        for candidate in (updated, tomlkit.dumps(document)):
            if _same(tomllib.loads(candidate), data):
                return candidate
    # Some layouts, such as a table split over the file, cannot be edited in place. Their comments move to the top.
    comments = re.findall(r"""(?m)^(?:[^#"'\n]|"[^"\n]*"|'[^'\n]*')*(#.*)""", text)
    fresh = tomlkit.document()
    _update_table(fresh, {}, data, depth=0)
    return "".join(f"{comment}\n" for comment in comments) + tomlkit.dumps(fresh)


def inline(value: Any) -> Item:
    """`value` as it would stand after `=`."""
    if isinstance(value, dict):
        table = tomlkit.inline_table()
        table.update({key: inline(item) for key, item in value.items()})
        return table
    if isinstance(value, list):
        array = tomlkit.array()
        array.extend(inline(item) for item in value)
        return array
    item: Item = tomlkit.item(value)
    return item


def _same(left: dict[str, Any], right: dict[str, Any]) -> bool:
    def order(data: dict[str, Any]) -> list[str]:
        return list(data["compartments"]) if isinstance(data.get("compartments"), dict) else []

    return _equal(left, right) and order(left) == order(right)


def _equal(left: Any, right: Any) -> bool:
    """Like ==, but true is not 1, and NaN is itself."""
    if isinstance(left, dict) and isinstance(right, dict):
        return left.keys() == right.keys() and all(_equal(left[key], right[key]) for key in left)
    if isinstance(left, list) and isinstance(right, list):
        return len(left) == len(right) and all(map(_equal, left, right))
    return isinstance(left, bool) == isinstance(right, bool) and (left == right or repr(left) == repr(right))


def _is_tables(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(item, dict) for item in value)


def _section(value: dict[str, Any], depth: int) -> Any:
    table = tomlkit.table()
    _update_table(table, {}, value, depth)
    return table


def _new_item(key: str, value: Any, depth: int) -> Any:
    if isinstance(value, dict) and (depth == 0 or (depth == 1 and key in _SECTIONS_IN_SECTIONS)):
        return _section(value, depth + 1)
    if depth == 0 and _is_tables(value):
        tables = tomlkit.aot()
        for item in value:
            tables.append(_section(item, depth + 1))
        return tables
    if isinstance(value, list) and len(value) > 1 and all(isinstance(row, list) for row in value):
        # Parsing a large matrix is many times quicker than building it item by item.
        rows = "".join(f"    {tomlkit.item(row).as_string()},\n" for row in value)
        return tomlkit.array(f"[\n{rows}]")
    return inline(value)


def _update_table(table: Any, old: dict[str, Any], new: dict[str, Any], depth: int) -> None:
    old = dict(old)
    if len(old) == len(new) and isinstance(table, tomlkit.items.Table):
        for before, after in zip(list(old), new, strict=True):
            if before not in new and after not in old:  # renamed: it keeps its line and its comment
                table.value._replace(before, after, cast(Item, table.item(before)))
                old[after] = old.pop(before)
    for key in old.keys() - new.keys():
        del table[key]
    for key, value in new.items():
        if key in old and _equal(old[key], value):
            continue
        if isinstance(value, dict) and isinstance(old.get(key), dict) and not isinstance(table[key], InlineTable):
            _update_table(table[key], old[key], value, depth + 1)
        elif _is_tables(value) and key in old and isinstance(table[key], AoT):
            _update_tables(table[key], old[key], value, depth + 1)
        else:
            table[key] = _new_item(key, value, depth)


def _update_tables(tables: AoT, old: list[Any], new: list[Any], depth: int) -> None:
    matcher = difflib.SequenceMatcher(None, list(map(repr, old)), list(map(repr, new)), autojunk=False)
    for _kind, start, end, new_start, new_end in reversed(matcher.get_opcodes()):
        common = min(end - start, new_end - new_start)
        for position in reversed(range(start + common, end)):
            del tables[position]
        for item in reversed(new[new_start + common : new_end]):
            tables.insert(start + common, _section(item, depth))
        for offset in range(common):
            _update_table(tables[start + offset], old[start + offset], new[new_start + offset], depth)
