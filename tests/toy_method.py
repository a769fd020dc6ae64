"""A whole surveillance method in one file: an alarm wherever the count is above a threshold."""

from dataclasses import dataclass
from typing import Annotated

import pytest
from pydantic import Field

import episuite
from episuite.core.problems import input_error
from episuite.data.cases.day_axis import Cases, time_columns
from episuite.document.fields import About, Number
from episuite.output.charts.chart import Chart
from episuite.output.charts.marks import Level, Line
from episuite.output.charts.palette import PALETTE
from episuite.output.presentation import Message, Presentation
from episuite.surveillance.methods import METHODS, Method, MethodSettings


class AlarmSettings(MethodSettings):
    threshold: Annotated[Number, Field(gt=0), About("Alarm threshold", "A higher count sounds the alarm.")] = 100


@dataclass
class Alarms:
    summary: dict
    table: dict
    cases: Cases


def find_alarms(cases, settings, _progress):
    if not len(cases):
        raise input_error("no-data", (), "No count lies in these dates.")
    alarm = (cases.values > settings.threshold).astype(int)
    summary = {"threshold": settings.threshold, "alarms": int(alarm.sum())}
    return Alarms(summary, time_columns(cases.start, cases.days) | {"alarm": alarm}, cases)


def present(found):
    line = Line("cases", "Cases", found.cases.days, found.cases.values, PALETTE[0])
    chart = Chart("Alarms", "Day", "Cases", (line,), levels=(Level(found.summary["threshold"], "Threshold"),))
    return Presentation("Toy alarm", (Message(f"Alarms sounded: {found.summary['alarms']}."),), (chart,))


ALARM = Method("Toy alarm", AlarmSettings, find_alarms, present, "rt.md")


@pytest.fixture(name="alarm_scenario")
def alarm_scenario_fixture():
    """While the method has its line in the table: a scenario that asks for it, with three counts above 25."""
    METHODS.register("toy_alarm", "toy_method:ALARM")
    cases = {"name": "Cases", "times": [0, 1, 2, 3, 4], "values": [10, 30, 20, 40, 50]}
    yield episuite.load("sir").with_values({"data": [cases], "fit.toy_alarm.threshold": 25})
    METHODS.unregister("toy_alarm")
