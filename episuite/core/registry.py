"""A table of things that can be added to: kinds of model, methods, file formats."""

import pkgutil
from collections.abc import Iterator, Mapping
from typing import TypeVar

T = TypeVar("T")


class Registry(Mapping[str, T]):
    """Entries by name, in the order of registration.

    An entry may be given as `"package.module:NAME"`. It is then imported when first asked for, so listing the names
    loads nothing.
    """

    def __init__(self, entries: Mapping[str, T | str]) -> None:
        self._entries = dict(entries)

    def register(self, name: str, entry: T | str) -> None:
        if name in self._entries:
            raise ValueError(f"{name!r} is registered already")
        self._entries[name] = entry

    def unregister(self, name: str) -> None:
        del self._entries[name]

    def __getitem__(self, name: str) -> T:
        if isinstance(entry := self._entries[name], str):
            loaded: T = pkgutil.resolve_name(entry)
            self._entries[name] = loaded
            return loaded
        return entry

    def __contains__(self, name: object) -> bool:
        return name in self._entries

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)
