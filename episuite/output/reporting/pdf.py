"""A report as a PDF on A4, with ReportLab."""

import io
import re
import threading
from collections.abc import Sequence
from typing import Any

from reportlab import platypus, rl_config
from reportlab.lib.enums import TA_CENTER, TA_LEFT, TA_RIGHT
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase import pdfdoc
from reportlab.platypus import Flowable, Paragraph, Spacer

from episuite.core.i18n import _
from episuite.core.progress import Progress
from episuite.output.formatting import truncate
from episuite.output.reporting import document, typefaces
from episuite.output.reporting.document import (
    ACCENT,
    INK,
    LEVEL_COLOURS,
    MUTED,
    RULE,
    SCENARIO_FILE,
    TINT,
    Block,
    Report,
)
from episuite.output.reporting.equations import Equation
from episuite.output.reporting.typefaces import BOLD, MONO, SANS, SERIF, markup_text, width_of

MARGIN, PADDING = 54, 5
WIDTH, HEIGHT = A4[0] - 2 * MARGIN, A4[1] - 2 * MARGIN
_lock = threading.Lock()
"""ReportLab's fonts are shared by all documents."""


def _text(text: str, size: float = 9, font: str = SANS, colour: str = INK, **more: Any) -> Paragraph:
    return Paragraph(markup_text(text, font), _style(size, font, colour, **more))


def _style(size: float, font: str = SANS, colour: str = INK, **more: Any) -> ParagraphStyle:
    defaults: dict[str, Any] = {"fontName": font, "fontSize": size, "leading": 1.42 * size, "textColor": colour}
    return ParagraphStyle("", **defaults | more)


def _grid(rows: Sequence[list[Any]], widths: Sequence[float], *style: Any, **more: Any) -> platypus.Table:
    sides = [(f"{side}PADDING", (0, 0), (-1, -1), PADDING) for side in ("LEFT", "RIGHT")]
    return platypus.Table(rows, widths, style=[("VALIGN", (0, 0), (-1, -1), "TOP"), *sides, *style], **more)


class _Bookmark(Flowable):
    def __init__(self, title: str) -> None:
        super().__init__()
        self._title = title

    def draw(self) -> None:
        self.canv.bookmarkHorizontal(self._title, 0, 20)
        self.canv.addOutlineEntry(self._title, self._title)


class _PictureFlowable(Flowable):
    """A picture over its caption. It gives up a little of its size to stay on the page."""

    def __init__(self, picture: document.Picture, caption: str) -> None:
        super().__init__()
        self._picture, self._caption = picture, _text(caption, 7.8, colour=MUTED)
        self.spaceBefore, self.spaceAfter = 6, 10

    def wrap(self, _width: float, room: float) -> tuple[float, float]:
        (pixel_width, pixel_height), self._below = self._picture.size, self._caption.wrap(WIDTH, HEIGHT)[1] + 3
        full = WIDTH * self._picture.share * pixel_height / pixel_width
        height = room - self._below - 1 if 0.72 * full < room - self._below - 1 < full else full
        self._size = height * pixel_width / pixel_height, height
        return WIDTH, height + self._below

    def draw(self) -> None:
        image = platypus.Image(io.BytesIO(self._picture.png()), *self._size, mask=None)  # type: ignore[arg-type]
        image.drawOn(self.canv, (WIDTH - self._size[0]) / 2, self._below)
        self._caption.drawOn(self.canv, 0, 0)


def _bullet_list(block: document.BulletList) -> list[Flowable]:
    size, items = 8.2 if block.title else 9.2, []
    for text, level in block.messages:
        look = {"bulletColor": LEVEL_COLOURS[block.level if block.title else level][0], "bulletFontName": SANS}
        style = _style(
            size, SANS, INK if level == "plain" else LEVEL_COLOURS[level][0], leftIndent=11, spaceAfter=3, **look
        )
        items.append(Paragraph(markup_text(text), style, bulletText="•"))
    if not block.title:
        return [*items, Spacer(0, 4)]
    return [_box(block.level, block.title, items)]


def _box(level: str, title: str, items: Sequence[Flowable] = ()) -> Flowable:
    colour, background = LEVEL_COLOURS[level]
    commands = [("BACKGROUND", (0, 0), (-1, -1), background), ("LINEBEFORE", (0, 0), (0, -1), 2.5, colour)]
    commands += [(f"{side}PADDING", (0, 0), (-1, -1), 9) for side in ("LEFT", "RIGHT")]
    commands += [("TOPPADDING", (0, 0), (0, 0), 7), ("TOPPADDING", (0, 1), (0, -1), 0)]
    commands += [("BOTTOMPADDING", (0, -1), (0, -1), 7)]
    rows: list[list[Flowable]] = [[_text(title, 9 if items else 8.2, BOLD, colour)], *([item] for item in items)]
    return _grid(rows, [WIDTH], *commands, spaceAfter=6)


def _cards(block: document.MetricCards) -> list[Flowable]:
    flowables: list[Flowable] = []
    for row in block.rows:
        width, cells = WIDTH / max(3, len(block.rows[0])), []
        for metric in row:
            size = min(16, 16 * (width - 24) / max(1, width_of(metric.value, BOLD, 16)))
            value = _text(
                metric.value, size, BOLD, LEVEL_COLOURS["failure"][0] if metric.alarming else ACCENT, leading=20
            )
            cells.append([value, _text(truncate(metric.caption, 70), 7.6, colour=MUTED, leading=10)])
        style = [("BACKGROUND", (0, 0), (-1, -1), TINT), ("INNERGRID", (0, 0), (-1, -1), 4, "white")]
        style += [(f"{side}PADDING", (0, 0), (-1, -1), 6) for side in ("TOP", "BOTTOM")]
        style += [("LEFTPADDING", (0, 0), (-1, -1), 10)]
        flowables.append(_grid([cells], [width] * len(cells), *style, spaceAfter=4, hAlign="LEFT"))
    return [*flowables, Spacer(0, 6)]


def _widths(block: document.TableBlock, size: float) -> list[float]:
    """Each column has room for its longest word, and what is left goes to those with longer texts."""
    minimum, preferred = [], []
    for heading, *cells in zip(block.header, *block.rows, strict=True):
        words = [width_of(word, BOLD, size) for word in heading.split()]
        whole = max(width_of(cell, SANS, size) for cell in cells)
        words += [whole] if whole < 75 else [width_of(word, SANS, size) for cell in cells for word in cell.split()]
        minimum.append(min(max(words, default=0), 110) + 2 * PADDING + 1)
        preferred.append(max(minimum[-1], min(max(whole, width_of(heading, BOLD, size) / 1.8), 260) + 2 * PADDING + 1))
    if sum(minimum) >= WIDTH or sum(preferred) <= WIDTH:
        chosen = minimum if sum(minimum) >= WIDTH else preferred
        return [width * WIDTH / sum(chosen) for width in chosen]
    share = (WIDTH - sum(minimum)) / (sum(preferred) - sum(minimum))
    return [low + share * (high - low) for low, high in zip(minimum, preferred, strict=True)]


def _table(block: document.TableBlock) -> list[Flowable]:
    def cells(row: Sequence[str], font: str, colour: str) -> list[Paragraph]:
        sides = (TA_RIGHT if k in block.numeric else TA_LEFT for k in range(len(row)))
        return [_text(c, 7.6, font, colour, alignment=side, leading=10) for c, side in zip(row, sides, strict=True)]

    rows = [cells(block.header, BOLD, ACCENT), *(cells(row, SANS, INK) for row in block.rows)]
    style = [("LINEBELOW", (0, 0), (-1, 0), 0.9, ACCENT), ("LINEBELOW", (0, 1), (-1, -1), 0.4, RULE)]
    grid = _grid(rows, _widths(block, 7.6), *style, ("VALIGN", (0, 0), (-1, 0), "BOTTOM"), repeatRows=1)
    note = [Spacer(0, 3), _text(block.note, 7.8, colour=MUTED)] if block.note else []
    return [grid, *note, Spacer(0, 10)]


def _equation(equation: Equation) -> Flowable:
    def typeset(markup: str, **more: Any) -> Paragraph:
        return Paragraph(typefaces.markup_formula(markup), _style(9.5, SERIF, leading=15, **more))

    if not equation.is_derivative:
        return typeset(f"{equation.left} = {equation.right}", spaceBefore=5, leftIndent=34, firstLineIndent=-22)
    width = min(WIDTH / 2, width_of("d" + re.sub("<[^>]*>", "", equation.left), SERIF, 9.5) + 6)
    parts = [[typeset(markup, alignment=TA_CENTER)] for markup in (f"d{equation.left}", "d<i>t</i>")]
    tight = [(f"{side}PADDING", (0, 0), (-1, -1), 0) for side in ("LEFT", "RIGHT", "TOP", "BOTTOM")]
    fraction = _grid(parts, [width], *tight, ("LINEBELOW", (0, 0), (0, 0), 0.5, INK))
    row = ["", fraction, typeset("=", alignment=TA_CENTER), typeset(equation.right)]
    middle = ("VALIGN", (0, 0), (-1, -1), "MIDDLE")
    return _grid([row], [10, width, 20, WIDTH - width - 30], *tight, middle, spaceBefore=4)


def _listing(block: document.Listing) -> list[Flowable]:
    """Wrapped lines have a hanging indent."""
    flowables: list[Flowable] = []
    for line in block.lines:
        indent = 4 * min(8, len(line) - len(line.lstrip()))
        style = _style(6.5, MONO, leading=8.2, leftIndent=16 + indent, firstLineIndent=-16)
        flowables.append(Paragraph(markup_text(line, MONO), style) if line.strip() else Spacer(0, 4))
    return flowables


def _flowables(block: Block, report: Report) -> list[Flowable]:
    match block:
        case document.Heading(text):
            return [_text(text, 10.5, BOLD, spaceBefore=9, spaceAfter=4)]
        case document.Paragraph(text, small):
            return [_text(text, 7.8 if small else 9, SANS, MUTED if small else INK, spaceBefore=2, spaceAfter=5)]
        case document.BulletList():
            return _bullet_list(block)
        case document.Callout(message):
            return [_box(message.level, message.text)]
        case document.MetricCards():
            return _cards(block)
        case document.TableBlock():
            return _table(block)
        case document.Picture():
            return [_PictureFlowable(block, report.caption(block))]
        case document.EquationBlock(rows):
            return [*map(_equation, rows), Spacer(0, 8)]
        case document.Listing():
            return _listing(block)


def _story(report: Report) -> list[Flowable]:
    size = 21 if len(report.title) < 42 else 16 if len(report.title) < 100 else 12
    story: list[Flowable] = [
        _Bookmark(report.sections[0].title),
        _text(report.kicker, 8, BOLD, ACCENT, spaceAfter=3),
        _text(report.title, size, BOLD, leading=1.22 * size, spaceAfter=7),
        _text(report.lead, 9, colour=MUTED, spaceAfter=10),
    ]
    *front, cover = report.sections[0].blocks
    story += [flowable for block in front for flowable in _flowables(block, report)]
    # Findings and caveats share the first page, however long they are.
    story[1:] = [platypus.KeepInFrame(WIDTH, HEIGHT - 1, story[1:], mode="shrink"), *_flowables(cover, report)]
    story.append(platypus.CondPageBreak(HEIGHT / 2))
    for position, section in enumerate(report.sections[1:], 1):
        title = f"{position}. {section.title}"
        headings = [_Bookmark(title), _text(title, 14, BOLD, ACCENT, spaceBefore=14, spaceAfter=2)]
        headings.append(platypus.HRFlowable(WIDTH, 0.8, color=ACCENT, spaceAfter=7))
        for block in section.blocks:
            flowables = _flowables(block, report)
            introduces = headings and isinstance(block, document.Paragraph) and len(block.text) < 200
            if isinstance(block, document.Heading) or (introduces and block is not section.blocks[-1]):
                headings.append(flowables[-1])
            else:
                story += _keep_with_headings(headings, flowables)
                headings = []
    return story


def _keep_with_headings(headings: list[Flowable], flowables: list[Flowable]) -> list[Flowable]:
    """A heading stays with the start of what follows, and a short table stays whole."""
    first = flowables[0]
    if not (headings or isinstance(first, platypus.Table)):
        return flowables
    heights = [
        each.wrap(WIDTH, HEIGHT)[1] + each.getSpaceBefore() + each.getSpaceAfter() for each in (*headings, first)
    ]
    if (isinstance(first, platypus.Table) and heights[-1] > HEIGHT / 3.5) or len(flowables) > 30:
        heights[-1] = 110
    elif isinstance(first, _PictureFlowable):
        heights[-1] *= 0.85
    return [platypus.CondPageBreak(sum(heights) + 2), *headings, *flowables]


def _attach_scenario(canvas: Any, text: str) -> None:
    name, content = pdfdoc.PDFString(SCENARIO_FILE), pdfdoc.PDFStream(content=text.encode(errors="replace"))
    content.dictionary["Type"] = pdfdoc.PDFName("EmbeddedFile")
    stream = pdfdoc.PDFDictionary({"F": canvas._doc.Reference(content)})
    file = pdfdoc.PDFDictionary({"Type": pdfdoc.PDFName("Filespec"), "F": name, "UF": name, "EF": stream})
    files = pdfdoc.PDFDictionary({"Names": pdfdoc.PDFArray([name, canvas._doc.Reference(file)])})
    canvas.setCatalogEntry("Names", pdfdoc.PDFDictionary({"EmbeddedFiles": files}))


def pdf_of(report: Report, progress: Progress) -> bytes:
    def decorate(canvas: Any, _template: Any) -> None:
        progress.check()
        if (page := canvas.getPageNumber()) == 1:
            _attach_scenario(canvas, report.scenario_text)
        canvas.setFillColor(ACCENT)
        canvas.rect(0, A4[1] - (10 if page == 1 else 3), A4[0], 10, stroke=0, fill=1)
        left = _text(f"{truncate(report.title, 40)} · {report.footer}", 7, colour=MUTED)
        right = _text(_("Page {number}", number=page), 7, colour=MUTED, alignment=TA_RIGHT)
        for text, width in ((left, WIDTH - 50), (right, WIDTH)):
            text.drawOn(canvas, MARGIN, 38 - text.wrap(width, HEIGHT)[1])

    stream = io.BytesIO()
    with _lock:
        typefaces.register()
        rl_config.useA85 = 0  # that encoding is done in Python, and would take most of the time
        frame = platypus.Frame(MARGIN, MARGIN, WIDTH, HEIGHT, 0, 0, 0, 0)
        pages = [platypus.PageTemplate(frames=[frame], onPage=decorate)]
        about = {"title": report.title, "author": "", "creator": "EpiSuite", "subject": report.kicker}
        options: dict[str, Any] = {"lang": report.language, "initialFontName": SANS, **about}
        platypus.BaseDocTemplate(stream, pagesize=A4, pageTemplates=pages, **options).build(_story(report))
    return stream.getvalue()
