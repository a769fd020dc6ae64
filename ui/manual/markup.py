"""A page as the small part of HTML that Qt draws."""

import re
from collections.abc import Sequence
from html import escape

from markdown_it.token import Token

from .pages import COMMENT, ManualPage, is_external

STYLE = """
p {{ margin-top: 9px; margin-bottom: 9px; line-height: 118%; }}
li {{ margin-top: 4px; line-height: 118%; }}
h1 {{ margin-bottom: 10px; }}
h2, h3, h4 {{ margin-top: 24px; margin-bottom: 6px; }}
h1, h2, h3, h4, b, strong {{ font-weight: 700; }}
a {{ color: {accent}; }}
code, pre {{ font-family: "{fixed}"; }}
code {{ background-color: {window}; }}
pre {{ white-space: pre-wrap; margin: 0; }}
table {{ margin-top: 8px; margin-bottom: 10px; border-collapse: collapse; }}
th {{ text-align: left; background-color: {window}; }}
th, td.cell {{ padding: 5px 9px; border-bottom: 1px solid {line}; }}
td.code {{ padding: 10px; background-color: {window}; }}
td.equation {{ padding: 3px 14px 3px 22px; }}
.note {{ color: {muted}; }}
"""
WIDE_TABLE = '<table width="99%">'  # at 100%, Qt's rounding brings a scroll bar
_NO_HEADINGS = re.compile("<tr>(<th></th>)+</tr>")
_INDEX = re.compile(r"(?<![\w.])([^\W\d_]'?|d[A-Za-z]|Σ)_([^\W_]{1,3}\b|\{[^{}]+\}|\([^()]+\))")
_POWER = re.compile(r"(?<=[\w)])\^([-−]?[^\W_]+|\{[^{}]+\})")


def _typeset(text: str) -> str:
    """`x_k` and `10^6`, as mathematics writes them."""
    lowered = _INDEX.sub(lambda found: f"{found[1]}<sub>{found[2].strip('{}()')}</sub>", escape(text, quote=False))
    return _POWER.sub(lambda found: f"<sup>{found[1].strip('{}')}</sup>", lowered)


def _tag(token: Token) -> str:
    return f"</{token.tag}>" if token.nesting < 0 else f"<{token.tag}>"


def _picture(token: Token, linked: bool) -> str:
    source = escape(str(token.attrs["src"]))
    if is_external(source):
        return escape(token.content)
    picture = f'<img src="{source}" alt="{escape(token.content)}">'
    return picture if linked else f'<a href="{source}">{picture}</a>'


def _inline(tokens: Sequence[Token]) -> str:
    """An address outside the manual is printed, and is no link."""
    parts, link = [], ""
    for token in tokens:
        if token.type == "link_open":
            link = escape(str(token.attrs["href"]))
            parts.append("" if is_external(link) else f'<a href="{link}">')
        elif token.type == "link_close":
            if not is_external(link):
                parts.append("</a>")
            elif parts[-1] != link:
                parts.append(f" ({link})")
            link = ""
        elif token.type == "image":
            parts.append(_picture(token, bool(link)))
        elif token.type == "code_inline":
            parts.append(f"<code>{escape(token.content)}</code>")
        elif token.type == "text":
            parts.append(_typeset(token.content))
        else:
            parts.append(" " if token.type == "softbreak" else _tag(token))
    return "".join(parts)


def _is_equation(token: Token) -> bool:
    first = token.content.partition("\n")[0]
    return token.type == "code_block" and bool(re.search(" [=~≈∝] ", first)) and not re.search(r' --|"|`', first)


def _equations(text: str) -> str:
    """Three spaces part two columns."""
    rows = []
    for line in text.strip().splitlines():
        parts = [_typeset(part) for part in re.split(r" {3,}", COMMENT.sub("", line).strip())]
        parts += [f'<span class="note">{_typeset(note)}</span>' for note in COMMENT.findall(line)]
        rows.append("<tr>" + "".join(f'<td class="equation">{part}</td>' for part in parts) + "</tr>")
    return f"<table>{''.join(rows)}</table>"


def _code(text: str) -> str:
    lines = COMMENT.sub(r'<span class="note">\g<0></span>', escape(text.rstrip()))
    return f'{WIDE_TABLE}<tr><td class="code"><pre>{lines}</pre></td></tr></table>'


def html(page: ManualPage) -> str:
    parts = []
    for position, token in enumerate(page.tokens):
        if token.type == "inline":
            anchor = page.tokens[position - 1].attrs.get("id")
            if anchor is not None:
                parts.append(f'<a name="{anchor}"></a>')
            parts.append(_inline(token.children or ()))
        elif token.type in ("fence", "code_block"):
            parts.append(_equations(token.content) if _is_equation(token) else _code(token.content))
        elif token.type == "td_open":
            parts.append('<td class="cell">')
        elif token.type == "table_open":
            parts.append(WIDE_TABLE)
        elif token.type == "ordered_list_open":
            parts.append(f'<ol start="{token.attrs.get("start", 1)}">')
        elif token.type == "paragraph_open" and page.tokens[position + 1].content.startswith("!["):
            parts.append('<p style="line-height: 100%">')  # or the leading would grow with the picture
        elif not token.hidden and token.tag not in ("thead", "tbody"):
            parts.append(_tag(token))
    return _NO_HEADINGS.sub("", "".join(parts))
