"""Translation, for the core and the window alike, from one gettext catalogue per language."""

import contextlib
import datetime
import gettext
import io
import locale
import os
import sys
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from functools import cache
from pathlib import Path

from episuite.core.bundle import resource

LANGUAGES = {"en": "English", "pt_BR": "Português (Brasil)"}
_process_language: str | None = None
_block_language: ContextVar[str | None] = ContextVar("language", default=None)


def set_language(code: str | None) -> None:
    """Choose the language of the whole process; None follows the environment."""
    global _process_language
    _process_language = code


@contextlib.contextmanager
def use_language(code: str | None) -> Iterator[None]:
    """Switch the language inside the block, for this thread and its `ThreadPool`s. None keeps the current one."""
    token = _block_language.set(code or _block_language.get())
    try:
        yield
    finally:
        _block_language.reset(token)


def language() -> str:
    if requested := _block_language.get() or _process_language or os.environ.get("EPISUITE_LANGUAGE"):
        return first_supported([requested]) or "en"
    posix_locale = next(filter(None, map(os.environ.get, ("LC_ALL", "LC_MESSAGES", "LANG"))), "")
    preferred = [*os.environ.get("LANGUAGE", "").split(":"), posix_locale]
    return first_supported(preferred) or first_supported(_system_languages()) or "en"


def first_supported(names: Iterable[str]) -> str | None:
    codes = {"pt": "pt_BR", "en": "en"}
    return next((codes[name[:2].lower()] for name in names if name[:2].lower() in codes), None)


@cache
def _system_languages() -> list[str]:
    """In the user's order of preference. Linux tells them in the environment alone."""
    if sys.platform == "win32":
        import ctypes

        return [locale.windows_locale.get(ctypes.windll.kernel32.GetUserDefaultUILanguage(), "en")]
    if sys.platform == "darwin":  # a program opened from the Finder gets no LANG
        import plistlib

        with contextlib.suppress(Exception):
            preferences = Path.home() / "Library" / "Preferences" / ".GlobalPreferences.plist"
            return list(map(str, plistlib.loads(preferences.read_bytes())["AppleLanguages"]))
    return []


@cache
def _catalogue(code: str) -> gettext.NullTranslations:
    if code == "en":
        return gettext.NullTranslations()
    import polib

    return gettext.GNUTranslations(io.BytesIO(polib.pofile(str(resource("translations", f"{code}.po"))).to_binary()))


def _(text: str, /, **values: object) -> str:
    """Translate `text`, then fill its `{named}` placeholders with `values`."""
    translated = text and _catalogue(language()).gettext(text)  # gettext gives its header for ""
    return translated.format(**values) if values else translated


def ngettext(singular: str, plural: str, quantity: float, /, **values: object) -> str:
    """As `_`, in the form that suits `quantity`. That fills `{count}`, unless `values` gives its text."""
    count = values.setdefault("count", number(quantity))
    # gettext's rules take whole numbers. A fraction is plural, unless it is shown as 1.
    whole = 1 if str(count) == "1" else int(quantity) if float(quantity).is_integer() else 2
    return _catalogue(language()).ngettext(singular, plural, whole).format(**values)


def N_(text: str) -> str:
    """Mark a text for the catalogue where it is declared; `_` translates it where it is shown."""
    return text


def number(value: float, digits: int = 4) -> str:
    """A number for people to read: `digits` significant digits, but all of the integer part."""
    whole = 10 ** (digits - 1) <= abs(value) < 1e15
    text = f"{value:,.0f}" if whole else f"{value:,.{digits}g}"
    return text.translate(str.maketrans(",.", ".,")) if language() == "pt_BR" else text


def date_text(date: datetime.date) -> str:
    return f"{date.day:02}/{date.month:02}/{date.year:04}" if language() == "pt_BR" else date.isoformat()
