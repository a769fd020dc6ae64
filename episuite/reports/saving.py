"""Saving a report as a PDF and a web page."""

import os
from pathlib import Path

from episuite.core import files, i18n
from episuite.core.files import save_bytes
from episuite.core.i18n import _
from episuite.core.problems import input_error
from episuite.core.progress import Progress
from episuite.core.thread_pool import thread_count
from episuite.output.report.document import Report
from episuite.reports.scenario_report import ReportOptions, compose_with_pictures, shared_seed, with_seed
from episuite.simulation import examples
from episuite.simulation.result import Result
from episuite.simulation.scenario import Scenario, validate

SUFFIXES = (".pdf", ".html")


def report(
    source: Scenario | Result,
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
        files.prepare_folder(Path(out))
        return write_report(source, Path(out), options, Progress())


def parse_language(text: str | None) -> str | None:
    if text is None:
        return None
    short = text.replace("-", "_").partition("_")[0]
    if len(short) != 2 or not (code := i18n.first_supported([short])):
        names = ", ".join(i18n.LANGUAGES)
        raise input_error(
            "choice", (), _("“{value}” is not available. Choose from: {names}.", value=text[:60], names=names)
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


def write_report(
    source: Scenario | Result, folder: Path, options: ReportOptions, progress: Progress
) -> tuple[Path, Path]:
    document = compose_with_pictures(_localise_example(source), options, progress.span(0, 0.9))
    return save_report(document, folder / "report.pdf", progress.span(0.9, 1))


def save_report(document: Report, path: Path, progress: Progress) -> tuple[Path, Path]:
    """As `path` with each of the two suffixes. Neither is replaced until both are ready."""
    from episuite.output.report.pdf import pdf_of
    from episuite.output.report.web import html_of

    pdf, html = pdf_of(document, progress), html_of(document)
    progress.check()
    pdf_path, html_path = (path.with_suffix(suffix) for suffix in SUFFIXES)
    with files.write_transaction():
        save_bytes(pdf_path, pdf)  # first, as the likelier to fail: a reader on Windows locks it
        save_bytes(html_path, html.encode())
    return pdf_path, html_path
