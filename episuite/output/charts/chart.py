"""A chart: its marks, and the scales of its axes."""

import datetime
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass

import numpy as np

from episuite.output.charts.maps import HeatMap, RegionMap
from episuite.output.charts.marks import Bars, Level, Mark, Points, ShadedBand, Span
from episuite.output.charts.scales import Scale, extent


@dataclass(frozen=True, eq=False)
class Chart:
    title: str
    x_label: str
    y_label: str
    marks: tuple[Mark, ...]
    spans: tuple[Span, ...] = ()
    levels: tuple[Level, ...] = ()
    start: datetime.date | None = None
    """With it, x counts days from this date."""
    logarithmic: bool = False
    """Of the y axis."""
    x_range: tuple[float, float] | None = None
    from_zero: bool = True
    _: KW_ONLY
    y_range: tuple[float, float] | None = None
    x_logarithmic: bool = False
    x_categories: tuple[str, ...] = ()
    y_categories: tuple[str, ...] = ()
    map: HeatMap | RegionMap | None = None
    """Behind the other marks."""

    @classmethod
    def on_scales(cls, title: str, x: Scale, y: Scale, marks: Iterable[Mark], map: HeatMap | None = None) -> "Chart":
        """With axes that stay as given, whichever marks are shown."""
        return cls(
            title,
            x.label,
            y.label,
            tuple(marks),
            start=x.start,
            logarithmic=y.logarithmic,
            x_range=(x.low, x.high),
            y_range=(y.low, y.high),
            x_logarithmic=x.logarithmic,
            x_categories=x.categories,
            y_categories=y.categories,
            map=map,
        )

    @classmethod
    def of_regions(cls, title: str, regions: RegionMap) -> "Chart":
        return cls(title, "", "", (), map=regions)

    @property
    def shown_marks(self) -> list[Mark]:
        return [mark for mark in self.marks if mark.shown and len(mark.x)]

    @property
    def shown_levels(self) -> list[Level]:
        keys = {"", *(mark.key for mark in self.shown_marks)}
        return [level for level in self.levels if level.key in keys]

    @property
    def layers(self) -> list[Mark]:
        """What is drawn, from the back: the marks that are shown, with their bands as marks of their own."""
        layers: list[Mark] = []
        for mark in self.shown_marks:
            layers += [ShadedBand(mark.key, "", mark.x, high, mark.colour, low) for low, high in mark.bands]
            layers.append(mark)
        return sorted(layers, key=lambda mark: (not isinstance(mark, ShadedBand), not isinstance(mark, Bars)))

    @property
    def colour_scale(self) -> Scale | None:
        """The one that the colour bar shows."""
        scales = (mark.colour_by[1] for mark in self.marks if isinstance(mark, Points) and mark.colour_by)
        return self.map.scale if self.map else next(scales, None)

    def x_scale(self) -> Scale:
        return Scale(self.x_label, *self.x_limits(), self.x_logarithmic, self.x_categories, self.start)

    def y_scale(self) -> Scale:
        return Scale(self.y_label, *self.y_limits(), self.logarithmic, self.y_categories)

    def x_limits(self) -> tuple[float, float]:
        if self.x_range:
            low, high = self.x_range
        elif self.x_categories:
            low, high = -0.5, len(self.x_categories) - 0.5
        elif isinstance(self.map, HeatMap):
            low, high = extent([self.map.x_edges])
        else:
            arrays = [array for mark in self.layers for array in mark.extents()[0]]
            low, high = extent([array[array > 0] for array in arrays] if self.x_logarithmic else arrays)
        if self.x_logarithmic and not 0 < low < high:
            return high / 10, high * 10
        return (low, high) if low < high else (low - 0.5, high + 0.5)

    def y_limits(self) -> tuple[float, float]:
        """Usually from zero; on a logarithmic scale, over at most seven powers of ten."""
        if self.y_range:
            return self.y_range
        if self.y_categories:
            return -0.5, len(self.y_categories) - 0.5
        if isinstance(self.map, HeatMap):
            return extent([self.map.y_edges])
        arrays = [array for mark in self.layers for array in mark.extents()[1]]
        arrays.append(np.array([level.value for level in self.shown_levels]))
        low, high = extent([array[array > 0] for array in arrays] if self.logarithmic else arrays)
        if self.logarithmic:
            return max(low, high * 1e-7) / 1.5, high * 1.5
        if not self.from_zero and low < high:
            return low - 0.05 * (high - low), high + 0.05 * (high - low)
        return 1.06 * min(low, 0), (1.15 if self.spans else 1.06) * max(high, 0) or float(low >= 0)


def legend_entries(marks: Iterable[Mark]) -> dict[str, Mark]:
    """For each key, the first mark that has a label."""
    entries: dict[str, Mark] = {}
    for mark in marks:
        if mark.label:
            entries.setdefault(mark.key, mark)
    return entries
