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
"""The ranges and distributions, with the number of arguments of each."""
MAX_KEYS, MAX_PERMUTED, TAIL_PROBABILITY = 50, 8, 0.025


def round_significant(values: Array, digits: int) -> Array:
    """To significant digits, so that a table shows exactly what was run."""
    with np.errstate(all="ignore"):
        scale = 10.0 ** np.clip(digits - 1 - np.floor(np.log10(np.abs(values))), 0, 300)
        return np.where(np.isfinite(values), np.round(values * scale) / scale, values)


@dataclass(frozen=True)
class SweepAxis:
    """A varied key. Each value has a numeric code: the value itself, or its position in a non-numeric list."""

    key: str
    form: str
    arguments: tuple[Any, ...]
    steps: int | None = None

    @property
    def is_numeric(self) -> bool:
        return self.form != "list" or all(map(is_number, self.arguments))

    @property
    def count(self) -> int | None:
        """The number of its values, if it is discrete."""
        if self.form == "integers":
            return int(self.arguments[1] - self.arguments[0] + 1)
        return len(self.arguments) if self.form == "list" else None

    @property
    def is_logarithmic(self) -> bool:
        if self.form == "list" and self.is_numeric:
            return bool(
                len(self.arguments) > 2 and min(self.arguments) > 0 and max(self.arguments) >= 200 * min(self.arguments)
            )
        return self.form.startswith("log_")

    def quantile(self, probabilities: Array) -> Array:
        """The inverse CDF, as codes."""
        if count := self.count:
            positions = np.minimum(np.floor(probabilities * count), count - 1)
            if self.form == "integers":
                return positions + float(self.arguments[0])
            return np.array(self.arguments, float)[positions.astype(int)] if self.is_numeric else positions
        first, last = self.arguments[0], self.arguments[-1]
        if self.form == "uniform":
            values = first * (1 - probabilities) + last * probabilities
        elif self.form == "log_uniform":
            values = np.exp(math.log(first) * (1 - probabilities) + math.log(last) * probabilities)
        elif self.form == "triangular":
            width, mode = last - first, self.arguments[1]
            rising = np.sqrt(probabilities * width * (mode - first))
            falling = np.sqrt((1 - probabilities) * width * (last - mode))
            values = np.where(probabilities * width < mode - first, first + rising, last - falling)
        else:
            from scipy.special import ndtri

            z_scores = ndtri(np.clip(probabilities, 1e-12, 1 - 1e-12))
            values = first + last * z_scores if self.form == "normal" else first * float(last) ** z_scores
        return round_significant(values, 10)

    def grid(self, count: int) -> Array:
        """Evenly spaced quantiles, from end to end; for an unbounded distribution, over its central 95%."""
        tail = TAIL_PROBABILITY if self.form.endswith("normal") else 0.0
        if count == self.count:
            return self.quantile((np.arange(count) + 0.5) / count)
        return self.quantile(np.linspace(tail, 1 - tail, count) if count > 1 else np.full(1, 0.5))

    def value(self, code: float) -> Any:
        if not self.is_numeric:
            return self.arguments[int(code)]
        return int(code) if code.is_integer() and abs(code) < 2**53 else code

    def text(self, code: float) -> str:
        return format_value(self.value(code))


def format_value(value: Any) -> str:
    if isinstance(value, list | tuple):
        return "; ".join(map(format_value, value))
    if isinstance(value, Mapping):
        return ", ".join(f"{key} = {format_value(item)}" for key, item in value.items())
    return str(value).lower() if isinstance(value, bool) else str(value)


def flatten_entries(table: Mapping[str, Any], place: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Without quotes, TOML reads parameters.beta as a table inside a table."""
    for key, value in table.items():
        if isinstance(value, dict) and value and "." not in key and not value.keys() & FORMS.keys():
            yield from flatten_entries(value, (*place, key))
        else:
            yield (*place, key), value


def _range_error(text: str) -> ScenarioError:
    return input_error("range", (), text)


def _axis(key: str, entry: Any) -> SweepAxis:
    if key.partition(".")[0] in ("format", "kind", "name", "sweep", "variants"):
        raise input_error("conflict", (), _("A study cannot vary “{name}”. Remove it.", name=key))
    if isinstance(entry, list) and entry:
        return SweepAxis(key, "list", tuple(entry))
    if entry == []:
        raise _range_error(_("The list is empty. Give at least one value."))
    forms = [name for name in entry if name != "steps"] if isinstance(entry, dict) else []
    if len(forms) != 1:
        raise input_error("type", (), _("Give a list of values, or one range, such as { uniform = [0.1, 0.5] }."))
    form, steps = forms[0], entry.get("steps")
    if form not in FORMS:
        raise unknown_name(form, FORMS)
    numbers = entry[form] if isinstance(entry[form], list) else []
    if steps is not None and not (type(steps) is int and steps > 0):
        raise _range_error(_("Give the steps as a whole number, 1 or more."))
    if form == "orders":
        if not (2 <= len(numbers) <= MAX_PERMUTED and all(map(is_text, numbers))):
            raise _range_error(_("Give the names of 2 to {most} groups to put in order.", most=MAX_PERMUTED))
        return SweepAxis(key, "list", tuple(map(list, itertools.permutations(numbers))))
    if len(numbers) != FORMS[form] or not all(map(is_number, numbers)):
        raise input_error("type", (), _("Give {count} numbers here.", count=FORMS[form]))
    first, last = numbers[0], numbers[-1]
    if form.startswith("log_") and first <= 0:
        raise _range_error(_("A logarithmic scale has no zero. Start above 0."))
    if form.endswith("normal"):
        if last <= (minimum := int(form == "log_normal")):
            raise _range_error(_("The second number is the spread. Use more than {limit}.", limit=minimum))
    elif numbers != sorted(numbers) or (first == last and form != "integers"):
        raise _range_error(_("The range is empty. Give the low end first, then a higher one."))
    if form == "integers" and (first % 1 or last % 1 or max(-first, last) > 1e15):
        raise _range_error(_("Give whole numbers, of at most {most}.", most=number(1e15)))
    return SweepAxis(key, form, tuple(numbers), steps)


def axes_of(sweep: Sweep, collector: ProblemCollector) -> tuple[SweepAxis, ...]:
    """Of two entries for one key the later wins, so that `--set` can replace a range."""
    axes = {}
    for place, entry in flatten_entries(sweep.vary):
        with collector.at("sweep", "vary", *place):
            axes[".".join(place)] = _axis(".".join(place), entry)
    if len(axes) > MAX_KEYS:
        collector.add("too-large", ("sweep", "vary"), _("Vary at most {most} keys at once.", most=MAX_KEYS))
    return tuple(axes.values())
