"""Branching processes, as the window sees them."""

from functools import partial

from PySide6.QtWidgets import QWidget

from episuite.core.i18n import N_

from ...simulation.compare_page import ComparePage
from ...simulation.kind import COMPARE, WindowKind
from ...simulation.variant_forms import scalar_values, variants_section
from ...views.page import Tab
from .estimate_page import EstimatePage
from .forms import branching_sections
from .pages import AgreementPage, ExtinctionPage, GenerationsPage, VaccinationPage
from .tree_page import TreePage

RESULTS = "branching.md#read-the-results"


class BranchingComparePage(ComparePage):
    def sections(self) -> list[QWidget]:
        changeable = partial(scalar_values, excluded=("run", "observed", "offspring.family"))  # families differ in keys
        return [variants_section(self.session, changeable), *branching_sections(self.session, opened=False)]


class BranchingWindowKind(WindowKind):
    tabs = (
        Tab(N_("Simulate"), GenerationsPage, manual=RESULTS),
        Tab(N_("Tree"), TreePage, manual=RESULTS),
        Tab(N_("Runs and theory"), AgreementPage, manual=RESULTS),
        Tab(N_("Extinction"), ExtinctionPage, manual="branching-reference.md#the-mathematics"),
        Tab(N_("Vaccination"), VaccinationPage, manual=RESULTS),
        COMPARE._replace(page=BranchingComparePage),
        Tab(N_("Estimate R and k"), EstimatePage, "observed", "branching.md#estimate-r-and-k"),
    )
    keys_manual = "branching-reference.md#keys"


KIND = BranchingWindowKind()
