"""The settings of early growth."""

from typing import Annotated

from episuite.core.i18n import N_
from episuite.document.fields import DAY_OR_DATE, About, Boolean, DayOrDate
from episuite.surveillance.methods import MethodSettings


class GrowthSettings(MethodSettings):
    first: Annotated[
        DayOrDate | None,
        About(N_("Early curve from"), N_("Empty means the start of the range, or else of the rise."), DAY_OR_DATE),
    ] = None
    last: Annotated[
        DayOrDate | None,
        About(N_("Early curve up to"), N_("Empty means the end of the range, or else where it bends."), DAY_OR_DATE),
    ] = None
    differences: Annotated[
        Boolean,
        About(
            N_("Turn running totals into new cases"),
            N_("Running totals look smoother than the evidence is. New cases give an honest interval."),
        ),
    ] = False
