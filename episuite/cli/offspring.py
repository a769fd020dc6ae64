"""The command that estimates R and k."""

from pathlib import Path
from typing import Annotated

import typer

from episuite.core.i18n import _


def offspring_command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help=_("A table with a column of counts."))],
    column: Annotated[str | None, typer.Option(metavar="NAME", help=_("The column, if there are several."))] = None,
    clusters: Annotated[bool, typer.Option("--clusters", help=_("The counts are sizes of whole clusters."))] = False,
) -> None:
    from episuite.models.branching.estimation import estimate_offspring
    from episuite.models.branching.presentation.summaries import estimate_text

    print(estimate_text(estimate_offspring(file, column, clusters=clusters)))
