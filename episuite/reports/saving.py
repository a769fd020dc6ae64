"""Saving a report as a PDF and a web page."""

import os
from pathlib import Path

from episuite.core import files, i18n
from episuite.core.files import save_bytes
from episuite.core.i18n import _
from episuite.core.problems import input_error
from episuite.core.progress import Progress
from episuite.core.thread_pool import thread_count
from episuite.output.reporting.document import Report
from episuite.reports.scenario_report import ReportOptions, compose_with_pictures, shared_seed, with_seed
from episuite.simulation import examples
from episuite.simulation.out_folder import out_folder
from episuite.simulation.result import Result
from episuite.simulation.scenario import Scenario, ScenarioSource, validate

SUFFIXES = (".pdf", ".html")


def report(
    source: ScenarioSource | Result,
    out: str | os.PathLike[str],
    *,
    language: str | None = None,
    threads: int | None = None,
    study: bool | None = None,
) -> tuple[Path, Path]:
    """Write report.pdf and report.html in the folder `out`, and return their paths. A scenario is run first.

    `language` is "en" or "pt_BR"; by default, the system's. The scenario's study is included if it is short, unless
    `study` says otherwise. Raises `ScenarioError` if the model fails or a file cannot be written.
    """
    options = ReportOptions(thread_count(threads), study)
    with i18n.use_language(parse_language(language)):
        given, folder = source if isinstance(source, Result) else examples.load(source), Path(out)
        files.prepare_folder(folder)
        write_report(given, folder, options, Progress())
    return report_paths(folder)


def report_paths(folder: Path) -> tuple[Path, Path]:
    return folder / "report.pdf", folder / "report.html"


def parse_language(text: str | None) -> str | None:
    if text is None:
        return None
    short = str(text).replace("-", "_").partition("_")[0]
    if len(short) != 2 or not (code := i18n.first_supported([short])):
        names = ", ".join(i18n.LANGUAGES)
        raise input_error(
            "choice", (), _("“{value}” is not available. Choose from: {names}.", value=str(text)[:60], names=names)
        )
    return code


def _localise_example(source: Scenario | Result) -> Scenario | Result:
    """A built-in scenario has translated names. Results go by those names, so one in English is run again."""
    scenario = source if isinstance(source, Scenario) else source.scenario
    written = scenario.draft.source_text
    if i18n.language() == "en" or not any(written == examples.built_in(name).source_text for name in examples.BUILT_IN):
        return source
    draft = examples.translate(scenario.draft)
    if draft.data == scenario.draft.data:
        return source
    return with_seed(validate(draft), None if isinstance(source, Scenario) else shared_seed(source))


def write_report(source: Scenario | Result, folder: Path, options: ReportOptions, progress: Progress) -> list[str]:
    """Returns notes on the folder's earlier files."""
    document = compose_with_pictures(_localise_example(source), options, progress.span(0, 0.9))
    with out_folder(folder, source if isinstance(source, Scenario) else source.scenario) as out, out.writing("report"):
        save_report(document, report_paths(folder)[0], progress.span(0.9, 1))
    return out.notes


def save_report(document: Report, path: Path, progress: Progress) -> tuple[Path, Path]:
    """As `path` with each of the two suffixes. Neither is replaced until both are ready."""
    from episuite.output.reporting.pdf import pdf_of
    from episuite.output.reporting.web import html_of

    pdf, html = pdf_of(document, progress), html_of(document)
    progress.check()
    pdf_path, html_path = (path.with_suffix(suffix) for suffix in SUFFIXES)
    with files.write_transaction():
        save_bytes(pdf_path, pdf)
        save_bytes(html_path, html.encode())
    return pdf_path, html_path
