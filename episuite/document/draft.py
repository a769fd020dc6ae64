"""A scenario as it was written, valid or not: its data, its text, and the edits made since."""

import codecs
import datetime
import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from episuite.core import files
from episuite.core.i18n import _
from episuite.core.problem_collector import unknown_name
from episuite.core.problems import KeyPath, Problem, ScenarioError, input_error
from episuite.document.migrations import migrate

MAX_SCENARIO_BYTES = 20 * 2**20


@dataclass(frozen=True)
class Draft:
    """Immutable. An edit copies only the path to what changed, and the text is brought up to date when asked for."""

    data: dict[str, Any]
    source_text: str = field(compare=False)
    folder: Path
    """What the names of table files are relative to."""
    newline: str = field(default="\n", compare=False)
    edited: bool = field(default=False, compare=False)
    migration_notes: tuple[str, ...] = field(default=(), compare=False)
    """What the migration from an earlier format changed."""

    @classmethod
    def parse(cls, text: str, folder: Path) -> "Draft":
        """Every document comes in through here, so everything after it sees the present format."""
        newline = "\r\n" if "\r\n" in text else "\n"
        text = text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
        try:
            saved = tomllib.loads(text)
        except (ValueError, RecursionError) as error:
            raise ScenarioError([_syntax_problem(text, str(error))]) from None
        data, notes = migrate(saved)
        return cls(data, text, folder, newline, data is not saved, notes)

    @classmethod
    def read(cls, path: Path) -> "Draft":
        return cls.parse(read_text(path), path.absolute().parent)

    def get(self, place: KeyPath, default: Any = None) -> Any:
        value: Any = self.data
        for part in place:
            if isinstance(value, str):
                return default
            try:
                value = value[part]
            except (LookupError, TypeError):
                return default
        return value

    def set(self, place: KeyPath, value: Any) -> "Draft":
        """A draft with `value` at `place`. None removes what is there; one past the end of a list appends."""
        if value is None and self.get(place) is None:
            return self
        return replace(self, data=_set_nested(self.data, place, to_toml_types(value)), edited=True)

    def table(self, *place: str | int) -> dict[str, Any]:
        value = self.get(place)
        return value if isinstance(value, dict) else {}

    def tables(self, *place: str | int) -> list[dict[str, Any]]:
        value = self.get(place)
        return [item if isinstance(item, dict) else {} for item in value] if isinstance(value, list) else []

    def texts(self, *place: str | int) -> list[str]:
        value = self.get(place)
        return [item for item in value if isinstance(item, str)] if isinstance(value, list) else []

    def names_in(self, *place: str | int) -> list[str]:
        return [str(item.get("name", "")) for item in self.tables(*place)]

    def with_item(self, place: KeyPath, item: Any) -> "Draft":
        return self.set((*place, len(self.tables(*place))), item)

    def without(self, place: KeyPath) -> "Draft":
        """Without `place`, nor the list or table that this leaves empty."""
        draft = self.set(place, None)
        empty = len(place) > 1 and not draft.get(place[:-1]) and place[0] != "compartments"
        return draft.set(place[:-1], None) if empty and isinstance(place[-2], str) else draft

    def rename_key(self, place: KeyPath, old: str, new: str) -> "Draft":
        """With a key of the table at `place` renamed, in the same position."""
        table = self.table(*place)
        if old not in table:
            return self
        return self.set(place, {new if key == old else key: value for key, value in table.items()})

    def place_of(self, key: str) -> KeyPath:
        """The place of a dotted key. An item of a list goes by its name, or by its position from 1."""
        place: KeyPath = ()
        parts = key.split(".")
        while parts:
            parent, part = self.get(place), parts.pop(0)
            if isinstance(parent, list):
                names = [str(item.get("name", "")) if isinstance(item, dict) else "" for item in parent]
                numbers = [str(position + 1) for position in range(len(parent))]
                joined = (".".join([part, *parts[:more]]) for more in range(len(parts) + 1))
                part = next((name for name in joined if name in names + numbers), part)  # a name may have dots
                del parts[: part.count(".")]
                if part not in names + numbers:
                    raise unknown_name(part, filter(None, names + numbers), *place)
                place += ((names + numbers).index(part) % len(parent),)
            elif parent is None or isinstance(parent, dict):
                place += (part,)
            else:
                text = _("This is a single value, with no “{name}” inside.", name=part)
                raise input_error("unknown-key", place, text)
        return place

    def with_values(self, values: Mapping[str, Any]) -> "Draft":
        draft = self
        for key, value in values.items():
            draft = draft.set(draft.place_of(key), value)
        return draft

    @property
    def text(self) -> str:
        if not self.edited:
            return self.source_text
        from episuite.document.toml_writer import update_text

        return update_text(self.source_text, self.data)

    def with_folder(self, folder: Path) -> "Draft":
        """The same scenario for a file in another folder: it still names the same tables."""
        draft = replace(self, folder=folder)
        for place in self.file_places() if folder != self.folder else ():
            if isinstance(name := self.get(place), str) and not Path(name).is_absolute():
                try:
                    moved = Path(os.path.relpath(self.folder.resolve() / name, folder.resolve()))
                except ValueError:  # on another drive
                    moved = self.folder / name
                draft = draft.set(place, moved.as_posix())
        return draft

    def file_places(self) -> Iterator[KeyPath]:
        file_key = re.compile(
            r"(variants\.\d+\.set\.)?(population\.(size|grid)|contacts\.(regions|settings\..+)|"
            r"mobility\.destinations|fit\.data|fit\.rt\.interval_file|flows\.\d+\.matrix|"
            r"\w+\.(\w+_)?file|data\.\d+\.sources\.\d+\.file)"
        )
        return (place for place in _string_places(self.data, ()) if file_key.fullmatch(".".join(map(str, place))))

    def save(self, path: Path) -> None:
        text = self.with_folder(path.absolute().parent).text
        with files.atomic_write(path) as stream:
            stream.write(text.replace("\n", self.newline))


def read_text(path: Path) -> str:
    raw = files.first_bytes(path, MAX_SCENARIO_BYTES + 1)
    if len(raw) > MAX_SCENARIO_BYTES:
        raise input_error("too-large", (), _("A scenario may have up to 20 MB. Move large matrices into table files."))
    has_utf16_bom = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    for encoding in ("utf-16",) if has_utf16_bom else ("utf-8-sig", "cp1252"):
        try:
            if "\0" not in (decoded := raw.decode(encoding)):
                return decoded
        except UnicodeError:
            continue
    raise input_error("cannot-read", (), _("{path} is not a text file. Open a scenario, saved as UTF-8.", path=path))


def _syntax_problem(text: str, message: str) -> Problem:
    lines = text.rstrip().split("\n")
    match = re.search(r"line (\d+), column", message)
    line = min(int(match[1]), len(lines)) if match else len(lines)
    excerpt = lines[line - 1].strip()[:80]
    if re.search("overwrite|twice|[Dd]uplicate|redefine", message):
        remedy = _("This key or table is given twice. Remove one.")
    elif re.search(r"=\s*-?\d+,\d+\s*(#|$)", excerpt):
        remedy = _("Write decimals with a point, as in 0.5.")
    elif re.search("[\u00a0\u202f\u200b]", lines[line - 1]):
        remedy = _("The line has a special space, as pasted text often does. Type it again.")
    elif "\\" in excerpt:
        remedy = _("Write paths with / instead of \\.")
    else:
        remedy = _('Write key = value, with texts in "straight quotes" and every bracket closed.')
    return Problem("syntax", (), _("This is not valid TOML: {shown}", shown=excerpt) + f"\n{remedy}", line)


def to_toml_types(value: Any) -> Any:
    """`value` in the types that TOML has."""
    if isinstance(value, Mapping):
        return {str(key): to_toml_types(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [to_toml_types(item) for item in value]
    if hasattr(value, "tolist"):
        return value.tolist()
    if value is None or isinstance(value, str | int | float | datetime.date | datetime.time):
        return value
    return os.fspath(value)


def _set_nested(parent: Any, place: KeyPath, value: Any) -> Any:
    if not place:
        return value
    key, rest = place[0], place[1:]
    if isinstance(key, int):
        items = list(parent) if isinstance(parent, list) else []
        item = _set_nested(items[key] if key < len(items) else None, rest, value)
        items[key : key + 1] = [] if item is None else [item]
        return items
    table = dict(parent) if isinstance(parent, dict) else {}
    table[key] = _set_nested(table.get(key), rest, value)
    return {name: item for name, item in table.items() if item is not None}


def _string_places(value: Any, place: KeyPath) -> Iterator[KeyPath]:
    if isinstance(value, str):
        yield place
    elif isinstance(value, dict):
        for key, item in value.items():
            yield from _string_places(item, (*place, key))
    elif isinstance(value, list):
        for position, item in enumerate(value):
            if isinstance(item, dict):
                yield from _string_places(item, (*place, position))


def line_of(text: str, place: KeyPath) -> int | None:
    """The line that sets `place`, or else the nearest table or key that holds it."""
    table: KeyPath = ()
    counts: dict[KeyPath, int] = {}
    best, best_length = None, 0
    for number, line in enumerate(text.split("\n"), 1):
        if heading := re.match(r"\s*(\[\[?)\s*([^\W\d][\w. \"-]*)\]\]?\s*(#|$)", line):
            table = ()
            for position, part in enumerate(parts := _key_parts(heading[2]), 1):
                table += (part,)
                if heading[1] == "[[" and position == len(parts):
                    counts[table] = counts.get(table, -1) + 1
                table += (counts[table],) if table in counts else ()
            here = table
        elif key := re.match(r"\s*([\w. \"-]+)=", line):
            here = table + _key_parts(key[1])
        else:
            continue
        if len(here) > best_length and place[: len(here)] == here:
            best, best_length = number, len(here)
    return best


def _key_parts(key: str) -> tuple[str, ...]:
    return tuple(part.strip(' "') for part in key.split("."))
