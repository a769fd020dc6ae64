"""The settings that every forecaster shares with its backtest."""

from typing import Annotated

from pydantic import Field

from episuite.core.i18n import N_
from episuite.document.fields import About, Integer, SchemaTable


class ForecastSettings(SchemaTable):
    weeks: Annotated[
        Integer, Field(ge=1, le=8), About(N_("Weeks ahead"), N_("How far to forecast, from 1 to 8 weeks."))
    ] = 4
