"""The commands that run, analyse, convert and list scenarios."""

from pathlib import Path
from typing import Annotated

import typer

from episuite.cli.options import File, Out, Settings, Threads, prepare_scenario, print_notes, progress_bar
from episuite.core import files
from episuite.core.i18n import _, number
from episuite.core.progress import Progress
from episuite.simulation import examples


def run_command(
    file: File,
    out: Out,
    settings: Settings = None,
    threads: Threads = None,
    detail: Annotated[bool, typer.Option("--detail", help=_("Also write a table by group and region."))] = False,
    exports: Annotated[
        list[Path] | None,
        typer.Option(
            "--export", metavar="NAME", help=_("Also write this file in DIR: .png, .svg, .pdf, .xlsx, .csv or .gif.")
        ),
    ] = None,
    brazilian: Annotated[bool, typer.Option("--brazilian", help=_("Export CSV for a Brazilian spreadsheet."))] = False,
    view: Annotated[
        str | None, typer.Option(help=_("What a lattice's picture shows: states, groups or first."))
    ] = None,
    step: Annotated[int | None, typer.Option(min=0, metavar="N", help=_("The step of a lattice's picture."))] = None,
    mean_field: Annotated[
        bool, typer.Option("--mean-field", help=_("Also write a lattice's mean field as a scenario."))
    ] = False,
) -> None:
    from episuite.models.lattice.derived_scenarios import mean_field_scenario
    from episuite.models.lattice.schema.spec import lattice_spec
    from episuite.simulation import export
    from episuite.simulation.kind import kind_of
    from episuite.simulation.out_folder import out_folder
    from episuite.simulation.result_folder import require_free_name, write_result
    from episuite.simulation.running import run_all

    export.check_frame(view, step)
    scenario = prepare_scenario(file, settings, out)
    for name in exports or ():
        files.require_suffix(name, export.suffixes_for(scenario))
        require_free_name(out, name)
    has_frames = kind_of(scenario).views and any(name.suffix.lower() in (".png", ".gif") for name in exports or ())
    if (view or step is not None) and not has_frames:
        print_notes([_("--view and --step change only a lattice's picture, as in --export frame.png.")])
    if mean_field:
        lattice_spec(scenario)
    with progress_bar() as progress:
        split = 0.1 if detail else 0.95
        result = run_all(scenario, progress.span(0, split), threads, detail)
        with out_folder(out, scenario) as folder, folder.writing("run"):
            write_result(result, out, progress.span(split, 1))
            for name in exports or ():
                export.export(result, out / name, brazilian=brazilian, view=view, step=step)
            if mean_field:
                mean_field_scenario(result).save(out / "mean-field.toml")
    print_notes(folder.notes)
    print_notes(scenario.accuracy_warnings(Progress()))
    if scenario.draft.get(("run", "step")) is None and "step" in result.summary:
        print(_("The step was chosen automatically (in days: {step}).", step=number(result.summary["step"])))
    print(_("The results are in {path}.", path=out))


def analyse_command(file: File, out: Out, settings: Settings = None) -> None:
    from episuite.models.compartments.simulate.analysis import run_analysis, write_analysis
    from episuite.simulation.out_folder import out_folder

    scenario = prepare_scenario(file, settings, out)
    with progress_bar() as progress:
        analysis = run_analysis(scenario, progress)
    with out_folder(out, scenario) as folder, folder.writing("analyse"):
        write_analysis(analysis, out)
    print_notes(folder.notes)
    print(_("The results are in {path}.", path=out))


def examples_command() -> None:
    names = examples.BUILT_IN
    for name in names:
        print(f"{name:{max(map(len, names))}}  {_(examples.built_in(name).data['name'])}")


def convert_command(
    file: File,
    target: Annotated[
        Path, typer.Argument(metavar="TARGET", help=_("Ends in .toml for a scenario, or .xml for SBML."))
    ],
    settings: Settings = None,
    refresh: Annotated[bool, typer.Option("--refresh-data", help=_("Read the files of its real cases again."))] = False,
) -> None:
    from episuite.models.compartments.sbml.writing import save_sbml
    from episuite.simulation.cases import refresh_cases
    from episuite.simulation.scenario import validate

    files.require_suffix(target, (".toml", ".episuite", *examples.SBML_SUFFIXES))
    scenario = prepare_scenario(file, settings, target.parent)
    if refresh:
        draft, notes = refresh_cases(scenario.draft, Progress())
        scenario = validate(draft)
        print_notes(notes)
    if target.suffix.lower() in examples.SBML_SUFFIXES:
        save_sbml(scenario, target)
    else:
        scenario.save(target)
    print(_("Saved {path}.", path=target))
