"""The command that fits a scenario to real cases, and forecasts from them."""

import inspect
import sys
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from episuite.cli.options import EXIT_UNUSABLE, File, Out, Settings, prepare_scenario, print_notes, progress_bar
from episuite.core.i18n import _
from episuite.inference.estimators import ESTIMATORS, FIT, estimators
from episuite.simulation import examples

if TYPE_CHECKING:
    from episuite.output.presentation import Presentation


def _print_presentation(presentation: "Presentation") -> None:
    from episuite.output.tables.result_table import format_cell

    print(f"{presentation.title}\n")
    for table in presentation.tables[:1] if presentation.tables and len(presentation.tables[0]) <= 32 else ():
        columns = [[title, *map(format_cell, cells)] for title, cells in zip(table.header, table.columns, strict=True)]
        widths = [max(map(len, column)) for column in columns]
        for cells in zip(*columns, strict=True):
            print("  " + "  ".join(map(str.ljust, cells, widths)).rstrip())
        print()
    for message in presentation.messages:
        if message.level == "plain":
            print(message.text, flush=True)
        else:
            print(_("Note: {text}", text=message.text), file=sys.stderr, flush=True)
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
    charts: Annotated[
        Literal["png", "svg", "pdf"] | None, typer.Option(help=_("Also write each main chart in this form."))
    ] = None,
    **only: bool,
) -> None:
    from episuite.inference.cases import fittable_model
    from episuite.inference.estimates import presentation_of, requested_estimates, run_estimates
    from episuite.inference.export import write_estimates

    # An empty series is read from its files, and each estimate says which counts it leaves out.
    scenario = prepare_scenario(file, settings, out, quiet=("no-data", "outside-run"))
    fittable_model(scenario)  # refuses the other kinds
    if posterior and scenario.draft.get(("fit", "posterior")) is None:
        scenario = scenario.with_values({"fit.posterior": {}})
    alternatives = [examples.load(other) for other in against or ()]
    parts = [name for name in ESTIMATORS if only.get(name)] or requested_estimates(scenario)
    if posterior or alternatives:
        parts = [FIT, *parts]
    with progress_bar() as progress:
        estimates = run_estimates(scenario, progress, list(dict.fromkeys(parts)), alternatives)
        notes = write_estimates(estimates, out, charts, alternatives)
    print_notes(notes)
    presentations = {name: presentation_of(name, result) for name, result in estimates.parts.items()}
    for presentation in presentations.values():
        _print_presentation(presentation)
    print(_("The results are in {path}.", path=out))
    if any(estimators()[name].is_unusable(result, presentations[name]) for name, result in estimates.parts.items()):
        raise typer.Exit(EXIT_UNUSABLE)


def _declare_flags() -> None:
    """Typer reads the signature, so `**only` is spelt out there, with a flag for each estimator that offers one."""
    *named, charts, _only = inspect.signature(fit_command).parameters.values()
    flags = [
        charts.replace(name=name, default=False, annotation=Annotated[bool, typer.Option(f"--{name}", help=_(text))])
        for name, estimator in ESTIMATORS.items()
        if (text := estimator.flag_help)
    ]
    vars(fit_command)["__signature__"] = inspect.Signature([*named, *flags, charts])


_declare_flags()
