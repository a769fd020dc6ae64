"""Early growth as an entry of the table of methods."""

from episuite.core.i18n import N_
from episuite.surveillance.growth.estimation import estimate_growth
from episuite.surveillance.growth.presentation import growth_presentation
from episuite.surveillance.growth.settings import GrowthSettings
from episuite.surveillance.methods import Method

GROWTH = Method(N_("Growth"), GrowthSettings, estimate_growth, growth_presentation, "rt.md#early-growth")
