"""What it takes to get a report's results again: the version, the seed, the scenario and its files."""

import hashlib
from collections.abc import Iterator, Mapping
from pathlib import Path, PureWindowsPath
from typing import Any

from episuite.core.files import split_sheet
from episuite.core.i18n import _, number
from episuite.core.problems import KeyPath
from episuite.data.cases.options import ReadOptions
from episuite.document.draft import Draft
from episuite.inference.estimates import seed_used
from episuite.output.formatting import join_names, quoted
from episuite.output.reporting.blocks import table
from episuite.output.reporting.document import SCENARIO_FILE, Block, Heading, Listing, Paragraph
from episuite.simulation.result import Result
from episuite.simulation.scenario_schema import ScenarioSpec

MAX_LINES, MAX_LINE_LENGTH, MAX_CHARACTERS, MAX_HASHED_BYTES = 500, 1000, 25_000, 2**30


def _size_and_checksum(path: Path) -> list[str]:
    try:
        if path.is_file() and (size := path.stat().st_size) <= MAX_HASHED_BYTES:
            with path.open("rb") as stream:
                return [number(size), hashlib.file_digest(stream, "sha256").hexdigest()[:16]]
    except (OSError, ValueError):
        pass
    return ["–", "–"]


def _listing(text: str) -> Iterator[Block]:
    lines, shown, remaining = text.rstrip("\n").split("\n"), [], MAX_CHARACTERS
    for line in lines[:MAX_LINES]:
        shown.append(line if len(line) <= MAX_LINE_LENGTH else f"{line[:MAX_LINE_LENGTH]}…")
        if (remaining := remaining - len(shown[-1])) < 0:
            break
    if shown != lines:
        yield Paragraph(_("The scenario is too long to print whole. The attached file is complete."), small=True)
    yield Listing(shown)


def _is_needed(draft: Draft, place: KeyPath) -> bool:
    """The files of real cases are not, once their observations are kept in the scenario."""
    return place[0] != "data" or not draft.get((*place[:2], "values"))


def shareable_text(draft: Draft) -> str:
    """The scenario without the author's folders, where it can do without them."""
    for place in [place for place in draft.file_places() if not _is_needed(draft, place)]:
        if (name := PureWindowsPath(draft.get(place)).name) != draft.get(place):
            draft = draft.set(place, name)
    return draft.text


def reproduction_blocks(result: Result) -> Iterator[Block]:
    draft = result.scenario.draft
    seed = result.seed if result.scenario.is_stochastic else draft.get(("run", "seed"))
    yield Paragraph(
        _(
            "The scenario below is attached as {name}. Open it in EpiSuite {version} to get the same figures, "
            "or run: episuite report {name} --out DIR",
            name=SCENARIO_FILE,
            version=result.version,
        )
    )
    if not any(each.scenario.is_stochastic for each in (result, *result.variants.values())):
        yield Paragraph(_("The simulation uses no random numbers, so it needs no seed."))
    elif seed is not None:
        yield Paragraph(_("The random seed is {seed}. It is written in the scenario.", seed=seed))
    if (fit_seed := seed_used(result.scenario)) is not None:
        yield Paragraph(_("The seed of the fits and forecasts is {seed}.", seed=fit_seed))
    needed = [place for place in draft.file_places() if _is_needed(draft, place)]
    if names := dict.fromkeys(map(draft.get, needed)):
        yield Paragraph(
            _("It also needs these files, which are not attached. Their paths start from the scenario's folder.")
        )
        rows = [[name, *_size_and_checksum(split_sheet(draft.folder / name)[0])] for name in names]
        yield table([_("File"), _("Bytes"), _("SHA-256 begins with")], rows, (1, 2))
    yield Heading(SCENARIO_FILE)
    yield from _listing(shareable_text(draft))


def _source_text(source: Mapping[str, Any]) -> str:
    """The file, and which of its rows were kept."""
    file = str(source["file"]).replace("\\", "/").rpartition("/")[2]
    kept = ReadOptions.from_dict({"where": source.get("where")}).filter_text
    return f"{file} ({kept})" if kept else file


def case_credits(spec: ScenarioSpec) -> Iterator[str]:
    for series in spec.data[:20]:
        files = join_names(dict.fromkeys(map(_source_text, series.sources)))
        text = _("Real cases {name}: read from {files}.") if files else _("Real cases {name}: written in the scenario.")
        yield text.format(name=quoted(series.name), files=files)
