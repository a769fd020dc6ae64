"""The command that fits a scenario to real cases, and forecasts from them."""

import sys
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from episuite.cli.options import UNUSABLE, File, Out, Settings, prepare, progress_bar
from episuite.core.i18n import _
from episuite.simulation import examples

if TYPE_CHECKING:
    from episuite.output.presentation import Presentation


def _tell(account: "Presentation") -> None:
    from episuite.output.tables.result_table import shown

    print(f"{account.title}\n")
    for sheet in account.tables[:1] if account.tables and len(account.tables[0]) <= 32 else ():
        columns = [[title, *map(shown, cells)] for title, cells in zip(sheet.header, sheet.columns, strict=True)]
        widths = [max(map(len, column)) for column in columns]
        for cells in zip(*columns, strict=True):
            print("  " + "  ".join(map(str.ljust, cells, widths)).rstrip())
        print()
    for message in account.messages:
        plain = message.level == "plain"
        print(
            message.text if plain else _("Note: {text}", text=message.text),
            file=sys.stdout if plain else sys.stderr,
            flush=True,
        )
    print()


def fit_command(
    file: File,
    out: Out,
    settings: Settings = None,
    posterior: Annotated[bool, typer.Option("--posterior", help=_("Also sample the posterior."))] = False,
    against: Annotated[
        list[str] | None,
        typer.Option(metavar="FILE", help=_("Also fit this scenario, and compare by AIC. May be repeated.")),
    ] = None,
    growth: Annotated[bool, typer.Option("--growth", help=_("Only the estimate from the early curve."))] = False,
    rt: Annotated[bool, typer.Option("--rt", help=_("Only Rt from the cases."))] = False,
    forecast: Annotated[bool, typer.Option("--forecast", help=_("Only the forecast."))] = False,
    backtest: Annotated[bool, typer.Option("--backtest", help=_("Only the scores of past forecasts."))] = False,
    charts: Annotated[
        Literal["png", "svg", "pdf"] | None, typer.Option(help=_("Also write each main chart in this form."))
    ] = None,
) -> None:
    from episuite.inference.estimates import asked, run_estimates
    from episuite.inference.export import presentation_of, write_estimates

    scenario = prepare(file, settings, out, quiet=("no-data",))  # a series with no figures is read from its files
    if posterior and scenario.resolved and scenario.resolved.spec.fit.posterior is None:
        scenario = scenario.with_values({"fit.posterior": {}})
    rivals = [examples.load(other) for other in against or ()]
    flags = {"growth": growth, "rt": rt, "forecast": forecast, "backtest": backtest}
    parts = ["fit"] * bool(posterior or rivals) + (
        [name for name, wanted in flags.items() if wanted] or asked(scenario)
    )
    with progress_bar(scenario, "sweeps") as progress:
        estimates = run_estimates(scenario, progress, list(dict.fromkeys(parts)), rivals)
        write_estimates(estimates, out, charts)
    accounts = {name: presentation_of(name, result) for name, result in estimates.parts.items()}
    for account in accounts.values():
        _tell(account)
    print(_("The results are in {path}.", path=out))
    messages = [message for name in ("rt", "forecast") if name in accounts for message in accounts[name].messages]
    sampled = estimates.fit.posterior if estimates.fit else None
    if (sampled and not sampled.converged) or any(message.level == "failure" for message in messages):
        raise typer.Exit(UNUSABLE)
