"""Bring the Portuguese catalogue up to date with the source, and print what it still lacks.

python -m scripts.translations [--merge translations.json]
"""

import argparse
import ast
import json
from collections.abc import Iterator, Mapping
from pathlib import Path

import polib

from episuite.simulation import examples

ROOT = Path(__file__).parents[1]
CATALOGUE = ROOT / "resources" / "translations" / "pt_BR.po"
HEADER = """EpiSuite in Brazilian Portuguese.
Written by a language model, and not reviewed by a translator.
`python -m scripts.translations` keeps the list of texts in step with the source."""
METADATA = {
    "Project-Id-Version": "EpiSuite",
    "Language": "pt_BR",
    "MIME-Version": "1.0",
    "Content-Type": "text/plain; charset=UTF-8",
    "Content-Transfer-Encoding": "8bit",
    "Plural-Forms": "nplurals=2; plural=(n != 1);",
}
FORMS = " || "
"""Parts a text's singular from its plural, in what is printed and merged."""


def calls() -> Iterator[tuple[Path, str, ast.Call]]:
    """Every call in the application, with its file and the last part of the function's name."""
    for path in sorted(path for package in ("episuite", "ui") for path in (ROOT / package).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call):
                yield path, getattr(node.func, "id", getattr(node.func, "attr", "")), node


def literals(node: ast.expr) -> list[str]:
    """The texts that an argument can be, as it is written."""
    if isinstance(node, ast.IfExp):
        return literals(node.body) + literals(node.orelse)
    return [node.value] if isinstance(node, ast.Constant) and isinstance(node.value, str) else []


def texts() -> list[str]:
    """In alphabetical order, so that moving code does not change the catalogue."""
    marked = [call.args[0] for _path, name, call in calls() if name in ("_", "N_") and call.args]
    found = {text for node in marked for text in literals(node)}
    for _path, name, call in calls():
        if name == "ngettext" and all(map(literals, call.args[:2])):
            found.update(map(FORMS.join, zip(*map(literals, call.args[:2]), strict=True)))
    for name in examples.BUILT_IN:
        found.update(text for _place, text in examples.translatable_texts(examples.built_in(name).data))
    return sorted(found - {""}, key=lambda text: (text.casefold(), text))


def translations(path: Path = CATALOGUE) -> dict[str, str]:
    entries = polib.pofile(str(path)).translated_entries() if path.exists() else []
    return {
        FORMS.join(filter(None, (entry.msgid, entry.msgid_plural))): entry.msgstr
        or FORMS.join(entry.msgstr_plural.values())
        for entry in entries
    }


def _entry(text: str, translation: str) -> polib.POEntry:
    if FORMS not in text:
        return polib.POEntry(msgid=text, msgstr=translation)
    singular, plural = text.split(FORMS)
    one, _mark, several = translation.partition(FORMS)
    return polib.POEntry(msgid=singular, msgid_plural=plural, msgstr_plural={0: one, 1: several})


def update(path: Path, wanted: list[str], more: Mapping[str, str]) -> list[str]:
    """Returns the texts that have no translation."""
    known, catalogue = translations(path) | dict(more), polib.POFile(wrapwidth=0)
    catalogue.header, catalogue.metadata = HEADER, METADATA
    catalogue.extend(_entry(text, known.get(text, "")) for text in wanted)
    catalogue.save(str(path), newline="\n")
    return [text for text in wanted if not known.get(text)]


def main() -> None:
    parser = argparse.ArgumentParser(description="Update the Portuguese catalogue, and print what is missing.")
    parser.add_argument("--merge", type=Path, metavar="FILE", help="a JSON object from English to Portuguese")
    file = parser.parse_args().merge
    missing = update(CATALOGUE, texts(), json.loads(file.read_text(encoding="utf-8")) if file else {})
    print(json.dumps(dict.fromkeys(missing, ""), ensure_ascii=False, indent=1) if missing else "Nothing is missing.")


if __name__ == "__main__":
    main()
