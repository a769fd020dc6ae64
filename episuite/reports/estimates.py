"""What was estimated from the real cases: the fit, Rt, growth and forecasts. A failure is reported as one."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from episuite.exchange.account import Account, Remark
from episuite.exchange.estimates import account_of
from episuite.i18n import N_, _
from episuite.inference.estimates import asked, run_part
from episuite.problems import ScenarioError
from episuite.progress import Progress
from episuite.reports.blocks import account_blocks, quoted
from episuite.reports.document import Section, points
from episuite.scenario.scenario import Scenario

TITLES = {
    "fit": N_("Fit"),
    "two_stage": N_("Two-stage fit"),
    "growth": N_("Growth"),
    "rt": N_("Rt"),
    "forecast": N_("Forecast"),
    "backtest": N_("Backtest"),
}
"""For a part that fails, and so has no account."""
MOST_CHARTS = {"fit": 2}
"""The rest of a fit's are for specialists."""


@dataclass
class Estimated:
    sections: list[Section] = field(default_factory=list)
    findings: list[Remark] = field(default_factory=list)
    caveats: list[Remark] = field(default_factory=list)
    doubted: list[str] = field(default_factory=list)
    fitted: frozenset[str] = frozenset()
    """The parameters whose values in the scenario are those of a sound fit."""
    forecast: str = ""
    """The title of the section that has one."""


def _values_used(fit: Any, sound: bool) -> Remark:
    if not sound:
        text = (
            _("The fit to the real cases is not reliable, and the projections use its values.")
            if fit.is_applied
            else _("The fit to the real cases is not reliable. The projections use the scenario's own values.")
        )
        return Remark(text, "failure")
    if fit.is_applied:
        return Remark(_("The projections use the values fitted to the real cases."))
    text = _("The projections use the scenario's own values, not the fitted ones. To use those, apply the fit first.")
    return Remark(text, "warning")


def _add(found: Estimated, name: str, result: Any, account: Account) -> None:
    levels, title = {remark.level for remark in account.remarks}, quoted(account.title)
    if name == "fit":
        used = _values_used(result, "failure" not in levels)
        found.caveats.insert(0, used)
        account = replace(account, remarks=(*account.remarks, used))
        if used.level == "plain":
            found.fitted = frozenset(one.key.split(".")[1] for one in result.unknowns if one.key.startswith("param"))
    elif "failure" in levels:
        found.caveats.append(
            Remark(_("The section {name} reports a failure. Do not rely on it.", name=title), "failure")
        )
    if "failure" not in levels and name not in ("two_stage", "backtest"):
        found.findings += [remark._replace(text=f"{account.title}: {remark.text}") for remark in account.remarks[:1]]
    found.doubted += [title] * ("warning" in levels)
    if name == "forecast":
        found.forecast = account.title
    found.sections.append(Section(account.title, account_blocks(account, MOST_CHARTS.get(name, 4))))


def estimated(scenario: Scenario, known: Mapping[str, Any], progress: Progress) -> Estimated:
    """What the scenario asks for, and what is `known` of it besides."""
    found, wanted = Estimated(), {*asked(scenario), *known}
    names = [name for name in TITLES if name in wanted]
    for position, name in enumerate(names):
        part = progress.span(position / len(names), (position + 1) / len(names))
        try:
            result = known[name] if name in known else run_part(name, scenario, part)
        except ScenarioError as error:
            text = (
                _("The fit to the real cases failed. The projections use the scenario's own values.")
                if name == "fit"
                else _("The estimate {name} could not be made.", name=quoted(_(TITLES[name])))
            )
            reasons = [Remark(str(problem), "failure") for problem in error.problems[:5]]
            found.caveats.append(Remark(text, "failure"))
            found.sections.append(Section(_(TITLES[name]), [points([Remark(text, "failure"), *reasons])]))
        else:
            _add(found, name, result, account_of(name, result))
    if found.doubted:
        found.caveats.append(Remark(_("Read the warnings under: {names}.", names=", ".join(found.doubted))))
    if scenario.world and scenario.world.spec.data and "fit" not in wanted:
        found.caveats.append(
            Remark(_("This report does not fit the model to the real cases that are drawn beside it."))
        )
    return found
