"""Unique names for the items that an edit adds."""

import itertools
from collections.abc import Iterable

from episuite.document import expressions


def unused_name(stem: str, taken: Iterable[str], separator: str = "") -> str:
    taken = {*taken, *expressions.RESERVED}
    return next(
        name for name in (f"{stem}{separator}{k}" if k > 1 else stem for k in itertools.count(1)) if name not in taken
    )
