"""A scenario's estimates as a folder of files."""

from pathlib import Path
from typing import Any

from episuite.core import files
from episuite.inference.estimates import Estimates, presentation_of
from episuite.inference.estimators import FIT, estimators
from episuite.output.charts.saving import save_chart
from episuite.output.json_files import write_json
from episuite.output.tables.csv_files import write_csv


def _write_table(path: Path, table: dict[str, Any]) -> None:
    write_csv(path, list(table), zip(*table.values(), strict=True))


@files.write_transaction()
def write_estimates(estimates: Estimates, folder: Path, picture: str | None = None) -> None:
    """The summary is written last. With a suffix for `picture`, each part's main chart is written too."""
    files.prepare_folder(folder)
    for name, result in estimates.parts.items():
        stem = name.replace("_", "-")
        _write_table(folder / f"{stem}.csv", result.table)
        if name != FIT:  # its summary is summary.json
            write_json(folder / f"{stem}.json", result.summary)
        for chart in presentation_of(name, result).charts[:1] if picture else ():
            save_chart(chart, folder / f"{stem}.{picture}")
        for draft_stem, draft in estimators()[name].drafts(result).items():
            draft.save(folder / f"{draft_stem}.toml")
    if samples := estimates.samples:
        _write_table(folder / "posterior.csv", samples)
    if estimates.fit or not (folder / "summary.json").exists():  # an earlier fit keeps its own
        write_json(folder / "summary.json", estimates.summary)
