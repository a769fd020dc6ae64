"""What is known about the layouts of particular agencies, and the places that a table offers.

The general rules read these files too. A layout only adds names for its levels, and a good first choice.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from episuite.core.i18n import N_, _
from episuite.data.cases.frame import CaseFrame, Column, Mask, group_keys
from episuite.data.cases.numeric_columns import is_numeric
from episuite.data.cases.time_columns import time_columns
from episuite.data.geography.territories import other_state_name
from episuite.data.names import fold
from episuite.data.tables.labels import is_total

MAX_PLACES = 12_000
LEVELS = ("country", "region", "state", "town")
_PLACE = re.compile(
    r"munic|local|place|regi|estado|state|provin|cidade|city|town|count[ry]|pais|^uf$|bairro|district|area"
)
_CODE = re.compile(
    r"^(cod|cd_|co_|id_)|(^|[ _.])(id|code|codigo|ibge|fips|geocode|uid)($|[ _.])|^(lat|lon|lng)(g|itude|gitude)?_?$"
)
_COUNT_HEADING = re.compile(r"cas[eo]s|confirm|incid|count|value|valor|total")


@dataclass(frozen=True)
class AgencyLayout:
    title: str
    signature: tuple[str, ...]
    places: tuple[str, ...] = ()
    value_columns: tuple[str, ...] = ()


LAYOUTS = {
    "ministry": AgencyLayout(
        N_("Ministry of Health's panel"),
        ("regiao", "estado", "municipio", "codmun"),
        ("regiao", "estado", "municipio", "codmun"),
        ("casosNovos", "casosAcumulado"),
    ),
    "ministry-states": AgencyLayout(
        N_("Ministry of Health's panel"), ("regiao", "estado", "casosNovos"), ("estado",), ("casosNovos",)
    ),
    "brasil.io": AgencyLayout(
        "Brasil.IO", ("place_type", "city", "state"), ("state", "city"), ("new_confirmed", "confirmed")
    ),
    "infodengue": AgencyLayout("InfoDengue", ("data_iniSE", "casos_est"), ("municipio_nome",), ("casos",)),
    "jhu": AgencyLayout("Johns Hopkins", ("Country/Region", "Province/State"), ("Country/Region", "Province/State")),
    "jhu-us": AgencyLayout("Johns Hopkins", ("Province_State", "Admin2"), ("Province_State", "Admin2")),
    "tabnet": AgencyLayout("TabNet", ()),
    "sidra": AgencyLayout("SIDRA", ()),
}


@dataclass(frozen=True)
class PlaceFilter:
    label: str
    where: dict[str, tuple[str, ...]]


def _detect_layout(frame: CaseFrame) -> str:
    headings, titles = set(map(fold, frame.headings)), [fold(title) for title in frame.titles]
    if any(re.match(r"tabela \d+-", title) for title in titles):
        return "sidra"
    if any(title.startswith("periodo:") for title in titles) and any(" por " in title for title in titles):
        return "tabnet"
    return next(
        (key for key, each in LAYOUTS.items() if each.signature and headings >= set(map(fold, each.signature))), ""
    )


def _levels(frame: CaseFrame, layout: str) -> Column | None:
    def filled(name: str) -> Mask:
        return frame.column(name).where(lambda text: text not in ("", "NA"))

    if layout == "ministry":
        codes = np.where(
            filled("codmun") | filled("municipio"), np.int8(3), np.where(filled("estado"), np.int8(2), np.int8(0))
        )
    elif layout == "brasil.io":
        codes = np.int8(3) - frame.column("place_type").where(lambda text: fold(text) == "state")
    else:
        return None
    return Column("level", LEVELS, codes)


def _subtotals(column: Column) -> Mask | None:
    """TabNet indents a region's towns with dots. A row is a subtotal if the next is indented further."""
    depths = np.array([len(text) - len(text.lstrip(".")) for text in column.texts])
    if not depths.any():
        return None
    starts = np.flatnonzero(np.diff(column.codes.astype(np.int32), prepend=-1))
    heads = np.diff(depths[column.codes[starts]], append=0) > 0
    return np.repeat(heads, np.diff(starts, append=len(column.codes)))


def _number_repeated_areas(frame: CaseFrame) -> CaseFrame:
    """SIDRA lists a state and its regions under one name. Each later block of that name gets a number."""
    column = frame.columns[0]
    names = [column[row] for row in range(len(frame))]
    keys = group_keys(
        (each.codes for each in frame.columns if each in label_columns(frame) or each in time_columns(frame)),
        len(frame),
    )
    seen: dict[int, int] = {}
    for row, key in enumerate(keys.tolist()):
        seen[key] = seen.get(key, 0) + 1
        if seen[key] > 1:
            names[row] += f" [{seen[key]}]"
    return replace(frame, columns=(Column.of(column.heading, names), *frame.columns[1:]))


def recognise_layout(frame: CaseFrame) -> CaseFrame:
    layout = _detect_layout(frame)
    if layout == "sidra" and frame.columns[0] in label_columns(frame):
        frame = _number_repeated_areas(frame)
    subtotals = None if is_numeric(frame.columns[0]) else _subtotals(frame.columns[0])
    return replace(frame, layout=layout, levels=_levels(frame, layout), subtotals=subtotals)


def layout_title(frame: CaseFrame) -> str:
    return _(LAYOUTS[frame.layout].title) if frame.layout else ""


def label_columns(frame: CaseFrame) -> list[Column]:
    """The columns that identify a row: names and codes."""
    if not isinstance(found := frame.cache.get("labels"), list):
        found = frame.cache["labels"] = [
            column
            for column in (frame.columns[:-2] if frame.wide else frame.columns)
            if column not in time_columns(frame)
            and column.sample
            and (not is_numeric(column) or _CODE.search(fold(column.heading)))
        ]
    return found


def value_columns(frame: CaseFrame) -> list[Column]:
    """The likeliest comes first."""
    if frame.wide:
        return [frame.columns[-1]]
    usual = list(map(fold, LAYOUTS[frame.layout].value_columns)) if frame.layout else []
    found = [
        c for c in frame.columns if c not in time_columns(frame) and c not in label_columns(frame) and is_numeric(c)
    ]
    return sorted(
        found,
        key=lambda c: (
            [*usual, fold(c.heading)].index(fold(c.heading))
            + (fold(c.heading) not in usual and not _COUNT_HEADING.search(fold(c.heading)))
        ),
    )


def looks_like_line_list(frame: CaseFrame) -> bool:
    """Whether each row seems to be a person: no column is named as counts are, and dates repeat."""
    counted = any(_COUNT_HEADING.search(fold(column.heading)) for column in value_columns(frame))
    repeats = any(len(column.texts) < len(frame) for column in time_columns(frame))
    return (
        not (frame.wide or frame.layout or counted)
        and repeats
        and (len(time_columns(frame)) > 1 or not value_columns(frame))
    )


def find_place(places: Sequence[PlaceFilter], name: str) -> PlaceFilter | None:
    """The one place with this label, with this state's other name, or with this as a part of its label."""
    key, state = fold(name), other_state_name(name)
    labels = [fold(place.label).split(" · ") for place in places]
    tests: list[Callable[[list[str]], bool]] = [
        lambda words: " · ".join(words) == key,
        lambda words: words[-1] == state,
        lambda words: words[-1] == key,
        lambda words: bool(key) and key in " · ".join(words),
    ]
    for test in tests:
        if found := [place for place, words in zip(places, labels, strict=True) if test(words)]:
            return found[0] if len(found) == 1 else None
    return None


def list_places(frame: CaseFrame) -> list[PlaceFilter]:
    """Each place with the filter that keeps it alone, larger places first."""
    names = LAYOUTS[frame.layout].places if frame.layout else ()
    texts = [column for column in label_columns(frame) if not is_numeric(column) and len(column.texts) > 1]
    columns = [column for name in names if (column := frame.find(name))]
    if not names:
        named = sorted((c for c in texts if _PLACE.search(fold(c.heading))), key=lambda column: len(column.texts))
        columns = named[:3] or (texts[:1] if frame.wide or frame.layout else [])
    if not columns:
        return []
    found: list[tuple[int, str, PlaceFilter]] = []
    # Where there are no levels, a country without a row of its own is the sum of its provinces.
    for chosen in [columns] if frame.levels or len(columns) == 1 else [columns[:1], columns]:
        keys = group_keys((column.codes for column in chosen), len(frame))
        rows = np.unique(keys, return_index=True)[1][:MAX_PLACES].tolist()
        for row in rows:
            words = [column[row] for column in chosen if column[row]]
            if frame.layout == "ministry":
                words = (words[1:] or words)[:2]
            if not frame.levels and chosen is columns and len(columns) > 1 and len(words) < 2:
                continue
            label = " · ".join(word.lstrip(". ") for word in words)
            depth = int(frame.levels.codes[row]) if frame.levels else len(words) - is_total(label)
            found.append((depth, fold(label), PlaceFilter(label, {c.heading: (c[row],) for c in chosen})))
    if frame.layout not in ("tabnet", "sidra"):
        found.sort(key=lambda entry: entry[:2])
    return [place for *_key, place in found if place.label]
