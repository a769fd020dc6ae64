"""The manual's pages, read from their English Markdown and translated block by block."""

import posixpath
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

import polib
from markdown_it import MarkdownIt
from markdown_it.token import Token

from episuite.core.bundle import resource

FOLDER = Path(str(files("episuite.docs")))
CONTENTS = "README.md"
PARSER = MarkdownIt("commonmark", {"html": False}).enable("table")
COMMENT = re.compile(r"(?:^|(?<=  ))# (.+)$", re.MULTILINE)
"""Of code and equations, only this is translated."""


class Address(NamedTuple):
    page: str
    anchor: str = ""

    def follow(self, link: str) -> "Address":
        file, _mark, anchor = unquote(link).partition("#")
        return Address(
            posixpath.normpath(posixpath.join(posixpath.dirname(self.page), file)) if file else self.page, anchor
        )


class ManualSection(NamedTuple):
    address: Address
    level: int
    title: str
    text: str


@dataclass(frozen=True)
class ManualPage:
    name: str
    tokens: list[Token]
    sections: list[ManualSection]

    @property
    def title(self) -> str:
        return self.sections[0].title

    def links(self) -> Iterator[str]:
        """To pages and pictures, as they are written."""
        for token in self.tokens:
            yield from links_in(token)


def links_in(token: Token) -> list[str]:
    return [str(part.attrs[key]) for part in token.children or () for key in ("href", "src") if key in part.attrs]


def is_external(link: str) -> bool:
    return bool(re.match(r"[a-zA-Z][\w+.-]*:|[/\\]", unquote(link)))


def inline(text: str) -> Token:
    return PARSER.parseInline(text)[0]


def split_cells(block: str) -> list[str]:
    return [cell.strip().replace(r"\|", "|") for cell in re.split(r"(?<!\\)\|", block)]


def join_cells(parts: list[str]) -> str:
    return " | ".join(" ".join(part.split()).replace("|", r"\|") for part in parts).strip()


def _translation_units(tokens: list[Token]) -> Iterator[list[Token]]:
    """What is translated as one: a heading, a paragraph, a list's item, or all the cells of a row."""
    run: list[Token] = []
    for token in tokens:
        if token.type == "inline":
            run.append(token)
        elif token.type in ("heading_close", "paragraph_close", "tr_close"):
            yield run
            run = []


def _is_code(token: Token) -> bool:
    return token.type in ("fence", "code_block")


def _parse(name: str) -> list[Token]:
    return PARSER.parse((FOLDER / name).read_text(encoding="utf-8"))


def blocks(name: str) -> list[str]:
    """Those that have something to translate: words, or numbers with a decimal mark, outside code."""
    tokens = _parse(name)
    found = [join_cells([token.content for token in run]) for run in _translation_units(tokens)]
    found += [comment for token in tokens if _is_code(token) for comment in COMMENT.findall(token.content)]
    return [block for block in found if re.search(r"[a-zA-Z]{2}|\d[.,]\d", re.sub("`.*?`", "", block))]


def _words(token: Token) -> str:
    if token.type != "inline":
        return token.content
    return "".join(" " if part.type == "softbreak" else part.content for part in token.children or ())


def _anchor_headings(tokens: list[Token]) -> None:
    """As GitHub does, and before translation, so that one link serves every language."""
    seen: Counter[str] = Counter()
    for position, token in enumerate(tokens):
        if token.type == "heading_open":
            anchor = re.sub(r"[^\w\- ]", "", _words(tokens[position + 1]).lower()).replace(" ", "-")
            token.attrs["id"] = f"{anchor}-{seen[anchor]}" if seen[anchor] else anchor
            seen[anchor] += 1


def _translate(tokens: list[Token], catalogue: Mapping[str, str]) -> None:
    for run in _translation_units(tokens):
        translated = split_cells(catalogue.get(join_cells([token.content for token in run]), ""))
        if any(translated) and len(translated) == len(run):
            for token, text in zip(run, translated, strict=True):
                token.children = inline(text).children
    for token in filter(_is_code, tokens):
        token.content = COMMENT.sub(lambda found: "# " + catalogue.get(found[1], found[1]), token.content)


def _sections(name: str, tokens: list[Token]) -> Iterator[ManualSection]:
    starts = [position for position, token in enumerate(tokens) if token.type == "heading_open"]
    for start, end in zip(starts, [*starts[1:], len(tokens)], strict=True):
        heading, title, *body = tokens[start:end]
        text = " ".join(word for token in body for word in _words(token).split())
        yield ManualSection(Address(name, str(heading.attrs["id"])), int(heading.tag[1]), _words(title), text)


def catalogue_file(language: str) -> Path:
    return resource("translations", f"manual-{language}.po")


@cache
def _catalogue(language: str) -> dict[str, str]:
    path = catalogue_file(language)
    entries = polib.pofile(str(path)).translated_entries() if path.exists() else []
    return {entry.msgid: entry.msgstr for entry in entries}


@cache
def read(name: str, language: str = "en") -> ManualPage:
    """A block that has no translation, as after it was edited, stays in English."""
    tokens = _parse(name)
    _anchor_headings(tokens)
    _translate(tokens, _catalogue(language))
    return ManualPage(name, tokens, list(_sections(name, tokens)))


def names() -> list[str]:
    """The contents, then every page in its order."""
    listed = (Address(CONTENTS).follow(link).page for link in read(CONTENTS).links() if not is_external(link))
    return list(dict.fromkeys([CONTENTS, *(name for name in listed if (FOLDER / name).is_file())]))


def picture_file(name: str, language: str) -> Path:
    path = FOLDER / name
    local = path.parent / language / path.name
    return local if local.exists() else path
