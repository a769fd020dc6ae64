"""A scenario's estimates as a folder of files."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from episuite.inference.estimates import Estimates, presentation_of
from episuite.inference.estimators import FIT, estimators
from episuite.output.charts.saving import save_chart
from episuite.output.json_files import write_json
from episuite.output.tables.csv_files import write_csv
from episuite.simulation.out_folder import out_folder
from episuite.simulation.scenario import Scenario


def _write_table(path: Path, table: dict[str, Any]) -> None:
    write_csv(path, list(table), zip(*table.values(), strict=True))


def _write_estimate(name: str, estimates: Estimates, folder: Path, picture: str | None) -> None:
    stem, result = name.replace("_", "-"), estimates.parts[name]
    _write_table(folder / f"{stem}.csv", result.table)
    for chart in presentation_of(name, result).charts[:1] if picture else ():
        save_chart(chart, folder / f"{stem}.{picture}")
    for draft_stem, draft in estimators()[name].drafts(result).items():
        draft.save(folder / f"{draft_stem}.toml")
    if name == FIT and (samples := estimates.samples):
        _write_table(folder / "posterior.csv", samples)
    write_json(folder / ("summary.json" if name == FIT else f"{stem}.json"), result.summary)


def write_estimates(
    estimates: Estimates, folder: Path, picture: str | None = None, against: Sequence[Scenario] = ()
) -> list[str]:
    """With a suffix for `picture`, each part's main chart is written too. Returns notes on the earlier files."""
    with out_folder(folder, estimates.given, *against) as out:
        for name in estimates.parts:
            with out.writing(name):
                _write_estimate(name, estimates, folder, picture)
        if estimates.fit:
            out.supersede(estimators())
        else:
            out.spare(estimators())
            if not out.keeps(FIT):  # an earlier fit keeps its own summary
                with out.writing("estimates"):
                    write_json(folder / "summary.json", estimates.summary)
    return out.notes
