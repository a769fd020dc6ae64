"""Bring the manual's Portuguese catalogue up to date with `docs`, and print the blocks that it lacks.

python -m scripts.manual [PAGE ...] [--merge translations.json]

A block is a heading, a paragraph, an item of a list, a comment in code, or a table's row with ` | ` between its
cells. The output is JSON, from a short key to the English. Merge the same keys with the Portuguese; a cell or a
block that is only `=` stays as it is in English.
"""

import argparse
import difflib
import hashlib
import json
import re
import sys
from collections.abc import Mapping
from pathlib import Path

import polib
from episuite.ui.manual import pages

from scripts.translations import METADATA, translations

CATALOGUE = pages.catalogue_file("pt_BR")
HEADER = """EpiSuite's manual in Brazilian Portuguese.
Written by a language model, and not reviewed by a translator.
`python -m scripts.manual` keeps the list of blocks in step with the English pages."""


def key(block: str) -> str:
    return hashlib.sha256(block.encode()).hexdigest()[:6]


def blocks(names: list[str] | None = None) -> list[str]:
    return list(dict.fromkeys(block for name in names or pages.names() for block in pages.blocks(name)))


def fault(english: str, other: str) -> str:
    """What a translation has lost of its original's structure, if anything."""
    if len(pages.split_cells(english)) != len(pages.split_cells(other)):
        return "it has another number of cells"
    if sorted(pages.links_in(pages.inline(english))) != sorted(pages.links_in(pages.inline(other))):
        return "its links differ"
    if lost := set(re.findall("`.*?`", english)) - set(re.findall("`.*?`", other)):
        return f"it lacks {', '.join(sorted(lost))}"
    numbers = [set(re.findall(r"\d+", re.sub(r"(?<=\d)[.,](?=\d)", "", text))) for text in (english, other)]
    return f"it lacks the digits {', '.join(sorted(lost))}" if (lost := numbers[0] - numbers[1]) else ""


def _spelled_out(english: str, other: str) -> str:
    originals, given = pages.split_cells(english), pages.split_cells(other)
    cells = [originals[k] if cell == "=" and k < len(originals) else cell for k, cell in enumerate(given)]
    return str(pages.join_cells(cells))


def update(path: Path, wanted: list[str], more: Mapping[str, str]) -> list[str]:
    """Merges what is sound, and returns a complaint about each of the rest."""
    known, by_key, complaints = translations(path), {key(block): block for block in wanted}, []
    for name, text in more.items():
        if name not in by_key:
            complaints.append(f"{name}: no block has this key; it may have been edited since")
        elif why := fault(by_key[name], text := _spelled_out(by_key[name], text)):
            complaints.append(f"{name}: {why}")
        else:
            known[by_key[name]] = text
    catalogue = polib.POFile(wrapwidth=0)
    catalogue.header, catalogue.metadata = HEADER, METADATA
    catalogue.extend(polib.POEntry(msgid=block, msgstr=known.get(block, "")) for block in wanted)
    if any(block not in known for block in wanted):  # an edited block's old translation helps to write the new one
        old = [block for block in known if block not in by_key.values()]
        catalogue.extend(polib.POEntry(msgid=block, msgstr=known[block]) for block in old)
    catalogue.save(str(path), newline="\n")
    return complaints


def main() -> None:
    parser = argparse.ArgumentParser(description="Update the manual's Portuguese, and print what is missing.")
    parser.add_argument("page", nargs="*", help="print only the blocks of these pages, such as window.md")
    parser.add_argument("--merge", type=Path, metavar="FILE", help="a JSON object from keys to Portuguese")
    parser.add_argument("--hints", action="store_true", help="also print the translation of each block's old form")
    asked, wanted = parser.parse_args(), blocks()
    complaints = update(CATALOGUE, wanted, json.loads(asked.merge.read_text(encoding="utf-8")) if asked.merge else {})
    known = translations(CATALOGUE)
    missing = {key(block): block for block in blocks(asked.page) if block not in known}
    print(json.dumps(missing, ensure_ascii=False, indent=0) if missing else "Nothing is missing.")
    for name, block in missing.items() if asked.hints else ():
        for old in difflib.get_close_matches(block, set(known) - set(wanted), 1, 0.5):
            print(f"{name} was: {known[old]}", file=sys.stderr)
    sys.exit("\n".join(complaints) or None)


if __name__ == "__main__":
    main()
