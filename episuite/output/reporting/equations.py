"""A typeset equation, as the window and reports show it."""

from typing import NamedTuple


class Equation(NamedTuple):
    """The terms are kept apart, so that a long sum can be cut between two of them."""

    left: str
    terms: tuple[str, ...]
    is_derivative: bool = False

    @property
    def right(self) -> str:
        return " ".join(self.terms).removeprefix("+&nbsp;") or "0"

    def html(self, colour: str = "black") -> str:
        """`colour` is that of the text, for the fraction's bar."""
        if not self.is_derivative:
            return f"<p>{self.left} = {self.right}</p>"
        return (
            f'<table cellspacing="0" cellpadding="1" style="margin-top: 8px; border-collapse: collapse"><tr>'
            f'<td align="center" style="border-bottom: 1px solid {colour}; white-space: nowrap">d{self.left}</td>'
            f'<td rowspan="2" valign="middle">&nbsp;=&nbsp;</td>'
            f'<td rowspan="2" valign="middle">{self.right}</td></tr>'
            f'<tr><td align="center">d<i>t</i></td></tr></table>'
        )
