"""A report as one HTML page that needs no other file. It keeps to what Qt draws too, for the window's preview."""

import base64
import html
from collections.abc import Callable, Sequence

from episuite.core.i18n import _
from episuite.output.fonts import printable
from episuite.output.reporting import document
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

ImageAttributes = Callable[[document.Picture], str]
"""The attributes that give a picture's source and size."""

STYLE = f"""
body {{ color: {INK}; font-size: 15px; }}
h1 {{ font-size: 30px; margin-top: 0; margin-bottom: 8px; }}
h2 {{ color: {ACCENT}; font-size: 22px; margin-top: 36px; margin-bottom: 10px; }}
h3 {{ font-size: 17px; margin-top: 18px; margin-bottom: 6px; }}
p {{ margin-top: 8px; margin-bottom: 8px; }}
li {{ margin-bottom: 5px; }}
a {{ color: {ACCENT}; }}
pre {{ font-size: 12px; white-space: pre-wrap; background-color: #F6F7F9; }}
.kicker {{ color: {ACCENT}; font-size: 13px; font-weight: bold; margin-bottom: 2px; }}
.lead {{ color: {MUTED}; }}
.small {{ color: {MUTED}; font-size: 13px; }}
.value {{ color: {ACCENT}; font-size: 24px; font-weight: bold; }}
.alarming {{ color: {LEVEL_COLOURS["failure"][0]}; font-size: 24px; font-weight: bold; }}
.warning {{ color: {LEVEL_COLOURS["warning"][0]}; }}
.failure {{ color: {LEVEL_COLOURS["failure"][0]}; }}
.equations {{ font-family: "DejaVu Serif", Cambria, Georgia, serif; }}
table.box {{ margin-top: 8px; margin-bottom: 6px; }}
table.data {{ border-collapse: collapse; font-size: 13px; margin-top: 8px; margin-bottom: 12px; }}
table.data th {{ color: {ACCENT}; border-bottom: 2px solid {ACCENT}; vertical-align: bottom; }}
table.data td {{ border-bottom: 1px solid {RULE}; vertical-align: top; }}
"""
_BROWSER_STYLE = f"""
html {{ background: #F3F4F6; color-scheme: light; }}
body {{ max-width: 820px; margin: 24px auto; padding: 40px 52px; background: white; border-top: 10px solid {ACCENT};
  font-family: system-ui, "Segoe UI", "DejaVu Sans", sans-serif; line-height: 1.5; overflow-wrap: break-word; }}
h1 {{ line-height: 1.2; }}
h2 {{ border-bottom: 1px solid {ACCENT}; }}
img {{ max-width: 100%; height: auto; }}
pre {{ padding: 12px; }}
ul {{ padding-left: 20px; }}
nav {{ margin-top: 20px; font-size: 13px; }}
nav a {{ display: inline-block; margin-right: 16px; }}
.cards, .box {{ table-layout: fixed; }}
.cards td {{ line-height: 1.3; }}
.box ul {{ margin: 6px 0 0; font-size: 14px; }}
.wide, .equations {{ overflow-x: auto; }}
.long {{ overflow-wrap: anywhere; }}
table.data {{ font-variant-numeric: tabular-nums; }}
@media (max-width: 700px) {{
  body {{ margin: 0; padding: 20px 14px; }} .cards td {{ display: block; width: auto; margin-bottom: 4px; }} }}
@media print {{
  html {{ background: none; print-color-adjust: exact; }} body {{ margin: 0; padding: 12px 0; }}
  nav {{ display: none; }} h2, h3 {{ break-after: avoid; }} tr, .figure {{ break-inside: avoid; }} }}
"""
_CONTENT_SECURITY_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def _text(text: str) -> str:
    return html.escape(printable(text))


def _bullet_list(block: document.BulletList) -> str:
    items = "".join(f'<li class="{level}">{_text(text)}</li>' for text, level in block.messages)
    if not block.title:
        return f"<ul>{items}</ul>"
    return _box(block.level, block.title, f"<ul>{items}</ul>")


def _box(level: str, title: str, rest: str = "") -> str:
    colour, background = LEVEL_COLOURS[level]
    return (
        f'<table class="box" width="99%" cellspacing="0" cellpadding="12"><tr>'
        f'<td style="background-color: {background}; border-left: 4px solid {colour}">'
        f'<b style="color: {colour}">{_text(title)}</b>{rest}</td></tr></table>'
    )


def _cards(block: document.MetricCards) -> str:
    rows = (
        "".join(
            f'<td width="{100 // len(block.rows[0])}%" valign="top" style="background-color: {TINT}">'
            f'<span class="{"alarming" if metric.alarming else "value"}">{_text(metric.value)}</span><br>'
            f'<span class="small">{_text(metric.caption)}</span></td>'
            for metric in row
        )
        for row in block.rows
    )
    return (
        f'<table class="cards" width="99%" cellspacing="5" cellpadding="10"><tr>{"</tr><tr>".join(rows)}</tr></table>'
    )


def _table(block: document.TableBlock) -> str:
    def line(row: Sequence[str], tag: str) -> str:
        cells = []
        for position, cell in enumerate(row):
            side = "right" if position in block.numeric else "left"
            long = ' class="long"' if any(len(word) > 24 for word in cell.split()) else ""
            cells.append(f'<{tag} align="{side}"{long}>{_text(cell)}</{tag}>')
        return f"<tr>{''.join(cells)}</tr>"

    rows = "\n".join(line(row, "td") for row in block.rows)
    note = f'<p class="small">{_text(block.note)}</p>' if block.note else ""
    return (
        f'<div class="wide"><table class="data" width="99%" cellspacing="0" cellpadding="5">'
        f"<thead>{line(block.header, 'th')}</thead>\n{rows}</table></div>{note}"
    )


def _block(block: Block, report: Report, image: ImageAttributes) -> str:
    match block:
        case document.Heading(text):
            return f"<h3>{_text(text)}</h3>"
        case document.Paragraph(text, small):
            return f'<p class="small">{_text(text)}</p>' if small else f"<p>{_text(text)}</p>"
        case document.BulletList():
            return _bullet_list(block)
        case document.Callout(message):
            return _box(message.level, message.text)
        case document.MetricCards():
            return _cards(block)
        case document.TableBlock():
            return _table(block)
        case document.Picture():
            return (
                f'<div class="figure"><p align="center"><img alt="{_text(block.caption)}" {image(block)}></p>'
                f'<p class="small">{_text(report.caption(block))}</p></div>'
            )
        case document.EquationBlock(rows):
            return f'<div class="equations">{"".join(row.html(INK) for row in rows)}</div>'
        case document.Listing(lines):
            return "<pre>" + _text("\n".join(lines)) + "</pre>"


def body_of(report: Report, image: ImageAttributes, contents: str = "") -> str:
    """Each section has the anchor section-0, section-1 and so on. `contents` follows the first."""
    parts = [
        f'<p class="kicker"><a name="section-0"></a>{_text(report.kicker)}</p>',
        f"<h1>{_text(report.title)}</h1>",
        f'<p class="lead">{_text(report.lead)}</p>',
    ]
    for position, section in enumerate(report.sections):
        if position:
            parts.append(f'<h2><a name="section-{position}"></a>{position}. {_text(section.title)}</h2>')
        parts += [_block(block, report, image) for block in section.blocks]
        if not position:
            parts.append(contents)
    return "\n".join(parts)


def _data_uri(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"


def html_of(report: Report) -> str:
    def image(picture: document.Picture) -> str:
        return f'width="{round(820 * picture.share)}" src="{_data_uri("image/png", picture.png())}"'

    links = [f'<a href="#section-{k}">{k}. {_text(section.title)}</a>' for k, section in enumerate(report.sections)]
    scenario = _data_uri("application/toml", report.scenario_text.encode(errors="replace"))
    return f"""<!DOCTYPE html>
<html lang="{report.language}">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{_CONTENT_SECURITY_POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{_text(report.title)}</title>
<style>{STYLE}{_BROWSER_STYLE}</style>
</head>
<body>
{body_of(report, image, f"<nav>{' '.join(links[1:])}</nav>")}
<p><a download="{SCENARIO_FILE}" href="{scenario}">{_text(_("Save {name}", name=SCENARIO_FILE))}</a></p>
<p class="small">{_text(report.footer)}</p>
</body>
</html>
"""
