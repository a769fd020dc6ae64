"""A scenario and its variants side by side."""

from collections.abc import Mapping, Sequence

from episuite.core.i18n import _
from episuite.output.charts.chart import Chart
from episuite.output.tables.result_table import ResultTable, Value
from episuite.simulation.caveats import stochastic_caveat
from episuite.simulation.kind import Outcome, kind_of
from episuite.simulation.result import Result


def results_by_label(result: Result) -> dict[str, Result]:
    """The result and its variants, by names that say what differs."""
    name = kind_of(result).baseline_label(result.scenario)
    while name in result.variants:
        name += "*"
    return {name: result, **result.variants}


def compare_outcomes(results: Sequence[Result], baseline: int = 0) -> list[dict[str, Outcome]]:
    """A row for each result, all with the same keys, and with what it averts against the baseline."""
    outcomes = [kind_of(result).outcomes(result) for result in results]
    blank = {key: outcome._replace(value=None) for row in outcomes for key, outcome in row.items()}
    rows = [blank | row for row in outcomes]
    for key in [key for key, outcome in blank.items() if outcome.averted_label]:
        before = rows[baseline][key].value
        for row in rows:
            after = row[key].value
            averted = None if before is None or after is None else before - after
            row[f"{key}_averted"] = Outcome(blank[key].averted_label, averted)
    return rows


def comparison_table(results: Mapping[str, Result], baseline: int = 0) -> ResultTable:
    compared = list(results.values())
    rows, scenarios = compare_outcomes(compared, baseline), [result.scenario for result in compared]
    dated = all(scenario.start_date for scenario in scenarios)
    order = kind_of(compared[0]).outcome_order
    outcomes = {key: rows[0][key] for start in order for key in rows[0] if key.startswith(start)}
    columns: list[Sequence[Value]] = [list(results)]
    for key, outcome in outcomes.items():
        values = [row[key].value for row in rows]
        dates = (None if day is None else each.date(day) for each, day in zip(scenarios, values, strict=True))
        columns.append(list(dates) if outcome.is_day and dated else values)
    return ResultTable(_("Comparison"), [_("Scenario"), *(outcome.label for outcome in outcomes.values())], columns)


def comparison_chart(result: Result) -> Chart:
    """The main curve of a result and of its variants."""
    kind = kind_of(result)
    return kind.comparison_chart(results_by_label(result), kind.compared_columns(result.scenario.spec)[0])


def comparison_caveat(results: Mapping[str, Result]) -> str:
    """Why differences may be noise. It is empty where the outcomes are exact."""
    runs = [count for result in results.values() if (count := kind_of(result).runs_behind_outcomes(result))]
    return stochastic_caveat(min(runs)) if runs else ""
