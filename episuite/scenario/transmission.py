"""The keys of the estimates that come straight from the cases: Rt, and early growth."""

from episuite.scenario.fields import Name, Table


class Rt(Table):
    series: Name | None = None


class Growth(Table):
    series: Name | None = None
