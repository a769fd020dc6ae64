"""Each kind of estimate as an account, and all of them as a folder of files."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from episuite.core import files
from episuite.inference.estimates import Estimates
from episuite.output.charts.saving import save_chart
from episuite.output.json_files import write_json
from episuite.output.presentation import Presentation
from episuite.output.tables.csv_files import write_csv


def presentation_of(name: str, result: Any) -> Presentation:
    """The views are imported when first needed, since they load SciPy."""
    from episuite.inference import rt_presentation
    from episuite.inference.fitting import presentation as fit_views
    from episuite.inference.particle_filter import presentation as forecast_views

    views: dict[str, Callable[[Any], Presentation]] = {
        "fit": fit_views.fit_presentation,
        "two_stage": fit_views.two_stage_presentation,
        "growth": rt_presentation.growth_presentation,
        "rt": rt_presentation.rt_presentation,
        "forecast": forecast_views.forecast_presentation,
        "backtest": forecast_views.backtest_presentation,
    }
    return views[name](result)


def _write_table(path: Path, table: dict[str, Any]) -> None:
    write_csv(path, list(table), zip(*table.values(), strict=True))


@files.write_transaction()
def write_estimates(estimates: Estimates, folder: Path, picture: str | None = None) -> None:
    """The summary is written last. With a suffix for `picture`, each part's main chart is written too."""
    files.prepare_folder(folder)
    for name, result in estimates.parts.items():
        stem = name.replace("_", "-")
        _write_table(folder / f"{stem}.csv", result.table)
        if name != "fit":
            write_json(folder / f"{stem}.json", result.summary)
        for chart in presentation_of(name, result).charts[:1] if picture else ():
            save_chart(chart, folder / f"{stem}.{picture}")
    if estimates.fit:
        estimates.fit.applied(estimates.given.draft).save(folder / "fitted.toml")
    if samples := estimates.samples:
        _write_table(folder / "posterior.csv", samples)
    for stem, draft in estimates.two_stage.drafts.items() if estimates.two_stage else ():
        draft.save(folder / f"{stem}.toml")
    if estimates.fit or not (folder / "summary.json").exists():  # an earlier fit keeps its own
        write_json(folder / "summary.json", estimates.summary)
