"""Compartment models, as the window sees them."""

from collections.abc import Mapping

from episuite.core.i18n import N_
from episuite.document.draft import Draft
from episuite.inference.estimators import estimators

from ...inference.page import FitPage
from ...simulation.kind import COMPARE, Remedy, WindowKind
from ...views.page import Page, Tab
from .pages.analysis import AnalysisPage
from .pages.compare import CompartmentComparePage
from .pages.ensemble import EnsemblePage
from .pages.measures import MeasuresPage
from .pages.model import ModelPage
from .pages.population import PopulationPage
from .pages.simulate import SimulatePage


class CompartmentWindowKind(WindowKind):
    tabs = (
        Tab(N_("Model"), ModelPage, "compartments transitions outputs", "compartments.md#draw-the-model"),
        Tab(
            N_("Population"), PopulationPage, "population contacts flows mobility", "compartments.md#set-the-population"
        ),
        Tab(N_("Measures"), MeasuresPage, "interventions capacity events", "compartments.md#add-control-measures"),
        Tab(N_("Simulate"), SimulatePage, manual="compartments.md#read-the-results"),
        Tab(N_("Chance"), EnsemblePage, manual="compartments.md#run-it-stochastically"),
        COMPARE._replace(page=CompartmentComparePage),
        Tab(N_("Analysis"), AnalysisPage, manual="compartments-reference.md#analysis"),
        Tab(N_("Data and fit"), FitPage, "fit", "fitting.md"),
    )
    remedies: Mapping[str, Remedy] = {"too-slow": Remedy(N_("Use the binomial engine"), ("run", "engine"), "binomial")}

    def first_tab(self, draft: Draft) -> str:
        if draft.get(("compartments",)) == {}:
            return "Model"
        if draft.get(("fit",)):
            return "Data and fit"
        usual = super().first_tab(draft)
        if usual == "Explore" or (usual == "Compare" and not draft.get(("population", "territory"))):
            return usual  # a territory has a map to show first
        return "Chance" if draft.get(("run", "engine")) in ("exact", "binomial") else "Simulate"

    def manual_link(self, tab: Tab, page: Page) -> str:
        estimator_link = estimators()[page.name].manual if isinstance(page, FitPage) else ""
        return estimator_link or super().manual_link(tab, page)


KIND = CompartmentWindowKind()
