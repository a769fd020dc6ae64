"""Where the manual opens for each tab."""

from episuite.core.i18n import _

from .pages import CONTENTS, Address

_SHARED = {"Explore": "explore.md", "Report": "reports.md", "File text": "scenarios.md"}
TOPICS = {
    "compartments": _SHARED
    | {
        "Model": "window.md#model",
        "Population": "window.md#population",
        "Measures": "window.md#measures",
        "Simulate": "window.md#simulate",
        "Chance": "chance.md",
        "Compare": "window.md#compare",
        "Data and fit": "fitting.md",
        "Analysis": "compartments.md#analysis",
    },
    "lattice": _SHARED
    | {
        "Simulate": "lattice.md#in-the-window",
        "Map": "lattice.md#zones-and-painting",
        "All runs": "lattice.md#figures",
        "Mean field": "lattice.md#the-mean-field",
        "Networks": "lattice.md#networks",
        "File text": "lattice.md#the-file",
    },
    "branching": _SHARED
    | dict.fromkeys(("Simulate", "Tree", "Runs and theory", "Vaccination"), "branching.md#the-window")
    | {
        "Extinction": "branching.md#the-mathematics",
        "Estimate R and k": "branching.md#estimating-r-and-k",
        "File text": "branching.md#the-file",
    },
}
ESTIMATES = {
    "growth": "rt.md#early-growth",
    "rt": "rt.md",
    "forecast": "forecasts.md",
    "backtest": "forecasts.md#backtests",
}
"""The parts of Data and fit that have pages of their own."""


def topic(kind: str, tab: str, part: str = "") -> Address:
    """`tab` is the title on the screen, in the user's language."""
    links = {_(title): link for title, link in TOPICS.get(kind, _SHARED).items()}
    return Address(CONTENTS).follow(ESTIMATES.get(part) or links.get(tab, ""))
