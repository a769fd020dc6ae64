"""The keys of a forecast."""

from episuite.scenario.fields import Name, Table


class Forecasting(Table):
    series: Name | None = None
