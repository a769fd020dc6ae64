"""Reading a report, before it is drawn and after."""

import pypdf

from episuite.core.progress import Progress
from episuite.output.reporting.document import Picture, TableBlock
from episuite.reports.scenario_report import ReportOptions, compose


def composed(source, **options):
    return compose(source, ReportOptions(threads=1, **options), Progress())


def words(part):
    """All the text in a section, a block or any part of one."""
    if isinstance(part, Picture):
        return part.caption
    return " ".join(map(words, part)) if isinstance(part, tuple | list) else part if isinstance(part, str) else ""


def front_page(report):
    return words(report.sections[0])


def section(report, title):
    (found,) = (each for each in report.sections if each.title == title)
    return found


def tables(part):
    return [block for block in part.blocks if isinstance(block, TableBlock)]


def text_of(pdf):
    return " ".join(" ".join(page.extract_text() for page in pypdf.PdfReader(pdf).pages).split())
