"""Translation, for the core and the window alike, from one gettext catalogue per language."""

import locale
import os
import sys
from functools import cache

from episuite.bundle import resource

LANGUAGES = {"en": "English", "pt_BR": "Português (Brasil)"}
_chosen: str | None = None


def set_language(code: str | None) -> None:
    """Choose a language; None follows the environment."""
    global _chosen
    _chosen = code


def language() -> str:
    names = ("EPISUITE_LANGUAGE", "LC_ALL", "LC_MESSAGES", "LANG")
    wanted = _chosen or next(filter(None, map(os.environ.get, names)), None) or _system_language()
    return "pt_BR" if wanted.lower().startswith("pt") else "en"


@cache
def _system_language() -> str:
    if sys.platform == "win32":
        import ctypes

        return locale.windows_locale.get(ctypes.windll.kernel32.GetUserDefaultUILanguage(), "en")
    return locale.getlocale()[0] or "en"


@cache
def _catalogue(code: str) -> dict[str, str]:
    if code == "en":
        return {}
    import polib

    entries = polib.pofile(str(resource("translations", f"{code}.po"))).translated_entries()
    return {entry.msgid: entry.msgstr for entry in entries}


def _(text: str, /, **values: object) -> str:
    """Translate `text`, then fill its `{named}` places with `values`."""
    translated = _catalogue(language()).get(text, text)
    return translated.format(**values) if values else translated


def N_(text: str) -> str:
    """Mark a text for the catalogue where it is declared; `_` translates it where it is shown."""
    return text


def number(value: float, digits: int = 4) -> str:
    """A number for people to read: `digits` significant figures, but all of the whole part."""
    whole = 10 ** (digits - 1) <= abs(value) < 1e15
    text = f"{value:,.0f}" if whole else f"{value:,.{digits}g}"
    return text.translate(str.maketrans(",.", ".,")) if language() == "pt_BR" else text
