"""Labels for the states, transitions and mean-field rates of a lattice."""

from episuite.core.i18n import N_

LABELS = {
    "S": N_("Susceptible"),
    "E": N_("Exposed"),
    "I": N_("Infected"),
    "R": N_("Recovered"),
    "V": N_("Vaccinated"),
    "new_cases": N_("New cases"),
    "onsets": N_("Onsets"),
    "cures": N_("Cures"),
    "deaths": N_("Deaths by the disease"),
    "returns": N_("Returns to susceptible"),
    "vaccinations": N_("Vaccinations"),
    "waning": N_("Ends of protection"),
    "a": N_("Infection (a)"),
    "b": N_("Cure (b)"),
    "c": N_("Death by the disease (c)"),
    "e": N_("Return to susceptible (e)"),
    "sigma": N_("Onset (σ)"),
    "v": N_("Vaccination (v)"),
    "w": N_("End of protection (w)"),
}
