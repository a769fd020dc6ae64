"""Where the manual opens for each tab."""

from episuite.core.i18n import _
from episuite.inference.estimators import estimators

from .pages import CONTENTS, Address

_SHARED = {"Explore": "explore.md", "Report": "reports.md", "File text": "scenarios.md"}
TOPICS = {
    "compartments": _SHARED
    | {
        "Model": "compartments.md#draw-the-model",
        "Population": "compartments.md#set-the-population",
        "Measures": "compartments.md#add-control-measures",
        "Simulate": "compartments.md#read-the-results",
        "Chance": "compartments.md#run-it-stochastically",
        "Compare": "variants.md",
        "Data and fit": "fitting.md",
        "Analysis": "compartments-reference.md#analysis",
    },
    "lattice": _SHARED
    | {
        "Simulate": "lattice.md#watch-an-outbreak",
        "Map": "lattice.md#paint-a-map",
        "All runs": "lattice.md#summarise-the-runs",
        "Mean field": "lattice-reference.md#the-mean-field",
        "Networks": "lattice-reference.md#networks",
        "File text": "lattice-reference.md#keys",
    },
    "branching": _SHARED
    | dict.fromkeys(("Simulate", "Tree", "Runs and theory", "Vaccination"), "branching.md#read-the-results")
    | {
        "Extinction": "branching-reference.md#the-mathematics",
        "Estimate R and k": "branching.md#estimate-r-and-k",
        "File text": "branching-reference.md#keys",
    },
}


def topic(kind: str, tab: str, part: str = "") -> Address:
    """`tab` is the title on the screen, in the user's language."""
    links = {_(title): link for title, link in TOPICS.get(kind, _SHARED).items()}
    return Address(CONTENTS).follow((part and estimators()[part].manual) or links.get(tab, ""))
