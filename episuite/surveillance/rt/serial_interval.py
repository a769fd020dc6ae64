"""The serial interval as a probability for each day: from a mean and a standard deviation, or from a table."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import _, number
from episuite.core.problem_collector import at_key
from episuite.core.problems import input_error
from episuite.data.cases.options import Note
from episuite.data.tables import dialects, notation, reading
from episuite.data.tables.decoding import normalise_text
from episuite.data.tables.numeric_blocks import NumericBlock
from episuite.surveillance.rt.settings import MAX_INTERVAL, RtSettings

MAX_TAIL = 1e-3
"""The largest share of a distribution that may lie beyond the longest interval."""


@dataclass(frozen=True, eq=False)
class SerialInterval:
    weights: Array
    """From day 0. They add up to 1."""
    source: Literal["gamma", "probabilities", "model"]
    notes: tuple[Note, ...] = ()

    @property
    def mean(self) -> float:
        return float(self.weights @ np.arange(len(self.weights)))

    @property
    def sd(self) -> float:
        return math.sqrt(self.weights @ (np.arange(len(self.weights)) - self.mean) ** 2)


def trim_tail(weights: Array) -> Array:
    kept = np.maximum(weights[: np.searchsorted(np.cumsum(weights), (1 - 1e-9) * weights.sum()) + 1], 0)
    return np.asarray(kept / kept.sum())


def from_gamma(mean: float, sd: float) -> SerialInterval:
    """A gamma distribution shifted by one day, and discretised as in Cori et al. (2013)."""
    from scipy.special import gammainc  # scipy.stats takes four times as long to import

    shape, scale = ((mean - 1) / sd) ** 2, sd**2 / (mean - 1)
    days = np.maximum(np.arange(-2.0, MAX_INTERVAL + 1), 0)
    # The second difference of the integrated distribution function shares each time between its two nearest days.
    area = days * gammainc(shape, days / scale) - shape * scale * gammainc(shape + 1, days / scale)
    weights = np.diff(area, 2)
    if weights.sum() < 1 - MAX_TAIL:
        text = _("A serial interval may last up to {most} days. Lower this.", most=number(MAX_INTERVAL))
        raise input_error("range", ("sd",), text)
    return SerialInterval(trim_tail(weights), "gamma")


def from_probabilities(given: Sequence[float]) -> SerialInterval:
    if not 0 < (total := sum(given)) < math.inf:
        raise input_error("range", (), _("Give at least one probability above 0."))
    if given[0] > 0:
        text = _(
            "The first probability is for day 0, and must be 0. "
            "If yours start at day 1, put a 0 before them; otherwise add day 0's to day 1's."
        )
        raise input_error("range", (), text)
    text = _("The serial interval's figures add up to {total}, and were scaled to add up to 1.", total=number(total))
    notes = (Note("scaled", text, serious=abs(total - 100) > 2),) if abs(total - 1) > 0.02 else ()
    return SerialInterval(trim_tail(np.array(given, float)), "probabilities", notes)


def _probabilities(table: reading.TextTable) -> list[float]:
    rows = table.rows if any(map(notation.is_number, table.rows[0].cells)) else table.rows[1:]
    if table.width == 2 and len(rows) > 1:
        block = NumericBlock(table, rows, [0])
        days = block.numbers().ravel()
        wrong = (days % 1 != 0) | (days < 0) | (days > MAX_INTERVAL)
        wrong[np.setdiff1d(np.arange(len(days)), np.unique(days, return_index=True)[1])] = True
        if wrong.any():
            text = _("give each day once, as a whole number from 0 to {most}.", most=number(MAX_INTERVAL))
            raise block.error_at("table-not-a-count", int(wrong.argmax()), text)
        return list(
            map(float, np.bincount(days.astype(int), NumericBlock(table, rows, [1]).non_negative_numbers().ravel()))
        )
    if min(table.width, len(rows)) != 1 or table.width * len(rows) > MAX_INTERVAL + 1:
        text = _(
            "{file} should have two columns, days and probability, or one column of probabilities for days 0 to "
            "at most {most}.",
            file=table.path.name,
            most=number(MAX_INTERVAL),
        )
        raise input_error("table-shape", (), text)
    return list(map(float, NumericBlock(table, rows, range(table.width)).non_negative_numbers().ravel()))


def from_file(path: Path) -> SerialInterval:
    return from_probabilities(_probabilities(reading.read_table(path)))


def pasted_probabilities(text: str) -> list[float]:
    """From cells copied out of a spreadsheet, laid out as in a file."""
    path, text = Path(_("The clipboard")), normalise_text(text[:200_000]).strip() + "\n"
    # In a single column, a comma can only be a decimal mark.
    single = all(re.fullmatch(r"\d+|0,\d+", line.strip()) for line in text.splitlines())
    text, separator = (text, "\t") if single or "\t" in text else dialects.sniff_separator(text)
    rows = dialects.split_rows(path, text, separator)
    if len({len(row.cells) for row in rows}) != 1:
        raise input_error("table-shape", (), _("Copy the probabilities first: one column, or days and probability."))
    columns = tuple(range(1, len(rows[0].cells) + 1))
    found = _probabilities(reading.TextTable(path, tuple(rows), columns, dialects.has_plain_decimals(text, separator)))
    from_probabilities(found)
    return found


def given_interval(settings: RtSettings, folder: Path) -> SerialInterval | None:
    ways = {
        "mean": settings.mean or settings.sd,
        "interval": settings.interval,
        "interval_file": settings.interval_file,
    }
    if len(used := [key for key, value in ways.items() if value is not None]) > 1:
        text = _("Give the serial interval in one way only: by mean and standard deviation, by a list, or by a file.")
        raise input_error("conflict", (used[-1],), text)
    if settings.interval is not None:
        return at_key("interval", from_probabilities, settings.interval)
    if settings.interval_file is not None:
        return at_key("interval_file", from_file, folder / settings.interval_file)
    if settings.mean and settings.sd:
        return from_gamma(settings.mean, settings.sd)
    if used:
        text = _("Give both the mean and the standard deviation of the serial interval.")
        raise input_error("missing", ("sd" if settings.mean else "mean",), text)
    return None
