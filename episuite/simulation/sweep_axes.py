"""The values that a varied key may take: a list, a range or a distribution."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import _, number
from episuite.core.problem_collector import ProblemCollector, unknown_name
from episuite.core.problems import ScenarioError, input_error
from episuite.document.fields import is_number, is_text
from episuite.simulation.sweep_schema import Sweep

FORMS = {"uniform": 2, "log_uniform": 2, "integers": 2, "normal": 2, "log_normal": 2, "triangular": 3, "orders": 0}
"""With how many numbers each takes."""
MAX_KEYS, MAX_ORDERED, TAIL = 50, 8, 0.025


def rounded(values: Array, digits: int) -> Array:
    """To significant figures, so that a table shows exactly what was run."""
    with np.errstate(all="ignore"):
        scale = 10.0 ** np.clip(digits - 1 - np.floor(np.log10(np.abs(values))), 0, 300)
        return np.where(np.isfinite(values), np.round(values * scale) / scale, values)


@dataclass(frozen=True)
class SweepAxis:
    """Its values are held as numbers: themselves, or their positions in a list of other things."""

    key: str
    form: str
    given: tuple[Any, ...]
    steps: int | None = None

    @property
    def is_numeric(self) -> bool:
        return self.form != "list" or all(map(is_number, self.given))

    @property
    def count(self) -> int | None:
        """Of its values, if they can be counted."""
        if self.form == "integers":
            return int(self.given[1] - self.given[0] + 1)
        return len(self.given) if self.form == "list" else None

    @property
    def is_logarithmic(self) -> bool:
        if self.form == "list" and self.is_numeric:
            return bool(len(self.given) > 2 and min(self.given) > 0 and max(self.given) >= 200 * min(self.given))
        return self.form.startswith("log_")

    def at(self, shares: Array) -> Array:
        """The quantile function."""
        if count := self.count:
            positions = np.minimum(np.floor(shares * count), count - 1)
            if self.form == "integers":
                return positions + float(self.given[0])
            return np.array(self.given, float)[positions.astype(int)] if self.is_numeric else positions
        first, last = self.given[0], self.given[-1]
        if self.form == "uniform":
            values = first * (1 - shares) + last * shares
        elif self.form == "log_uniform":
            values = np.exp(math.log(first) * (1 - shares) + math.log(last) * shares)
        elif self.form == "triangular":
            width, mode = last - first, self.given[1]
            rising, falling = np.sqrt(shares * width * (mode - first)), np.sqrt((1 - shares) * width * (last - mode))
            values = np.where(shares * width < mode - first, first + rising, last - falling)
        else:
            from scipy.special import ndtri

            scores = ndtri(np.clip(shares, 1e-12, 1 - 1e-12))
            values = first + last * scores if self.form == "normal" else first * float(last) ** scores
        return rounded(values, 10)

    def spaced(self, count: int) -> Array:
        """From end to end; for a distribution with no ends, over its central 95%."""
        tail = TAIL * self.form.endswith("normal")
        if count == self.count:
            return self.at((np.arange(count) + 0.5) / count)
        return self.at(np.linspace(tail, 1 - tail, count) if count > 1 else np.full(1, 0.5))

    def value(self, held: float) -> Any:
        if not self.is_numeric:
            return self.given[int(held)]
        return int(held) if held.is_integer() and abs(held) < 2**53 else held

    def text(self, held: float) -> str:
        return written(self.value(held))


def written(value: Any) -> str:
    if isinstance(value, list | tuple):
        return "; ".join(map(written, value))
    if isinstance(value, Mapping):
        return ", ".join(f"{key} = {written(item)}" for key, item in value.items())
    return str(value).lower() if isinstance(value, bool) else str(value)


def entries(table: Mapping[str, Any], place: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Without quotes, TOML reads parameters.beta as a table inside a table."""
    for key, value in table.items():
        if isinstance(value, dict) and value and "." not in key and not value.keys() & FORMS.keys():
            yield from entries(value, (*place, key))
        else:
            yield (*place, key), value


def _wrong(text: str) -> ScenarioError:
    return input_error("range", (), text)


def _axis(key: str, given: Any) -> SweepAxis:
    if key.partition(".")[0] in ("format", "kind", "name", "sweep", "variants"):
        raise input_error("conflict", (), _("A study cannot vary “{name}”. Remove it.", name=key))
    if isinstance(given, list) and given:
        return SweepAxis(key, "list", tuple(given))
    if given == []:
        raise _wrong(_("The list is empty. Give at least one value."))
    forms = [name for name in given if name != "steps"] if isinstance(given, dict) else []
    if len(forms) != 1:
        raise input_error("type", (), _("Give a list of values, or one range, such as { uniform = [0.1, 0.5] }."))
    form, steps = forms[0], given.get("steps")
    if form not in FORMS:
        raise unknown_name(form, FORMS)
    numbers = given[form] if isinstance(given[form], list) else []
    if steps is not None and not (type(steps) is int and steps > 0):
        raise _wrong(_("Give the steps as a whole number, 1 or more."))
    if form == "orders":
        if not (2 <= len(numbers) <= MAX_ORDERED and all(map(is_text, numbers))):
            raise _wrong(_("Give the names of 2 to {most} groups to put in order.", most=MAX_ORDERED))
        return SweepAxis(key, "list", tuple(map(list, itertools.permutations(numbers))))
    if len(numbers) != FORMS[form] or not all(map(is_number, numbers)):
        raise input_error("type", (), _("Give {count} numbers here.", count=FORMS[form]))
    first, last = numbers[0], numbers[-1]
    if form.startswith("log_") and first <= 0:
        raise _wrong(_("A logarithmic scale has no zero. Start above 0."))
    if form.endswith("normal"):
        if last <= (least := int(form == "log_normal")):
            raise _wrong(_("The second number is the spread. Use more than {limit}.", limit=least))
    elif numbers != sorted(numbers) or (first == last and form != "integers"):
        raise _wrong(_("The range is empty. Give the low end first, then a higher one."))
    if form == "integers" and (first % 1 or last % 1 or max(-first, last) > 1e15):
        raise _wrong(_("Give whole numbers, of at most {most}.", most=number(1e15)))
    return SweepAxis(key, form, tuple(numbers), steps)


def axes_of(sweep: Sweep, collector: ProblemCollector) -> tuple[SweepAxis, ...]:
    """Of two entries for one key the later holds, so that `--set` can replace a range."""
    axes = {}
    for place, given in entries(sweep.vary):
        with collector.at("sweep", "vary", *place):
            axes[".".join(place)] = _axis(".".join(place), given)
    if len(axes) > MAX_KEYS:
        collector.add("too-large", ("sweep", "vary"), _("Vary at most {most} keys at once.", most=MAX_KEYS))
    return tuple(axes.values())
