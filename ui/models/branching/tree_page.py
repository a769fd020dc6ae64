"""One outbreak, growing generation by generation."""

from functools import partial

import numpy as np
from PySide6.QtWidgets import QCheckBox

from episuite.core.arrays import Array
from episuite.core.i18n import _, number
from episuite.core.progress import Progress
from episuite.models.branching.engine.tree import (
    CONTROL,
    INFECTED,
    MAX_PEOPLE,
    VACCINE,
    TransmissionTree,
    simulate_tree,
)
from episuite.models.branching.result import BranchingResult

from ...state.session import Session
from ...views.page import Export
from ...widgets.basics import button, column, panel, row, set_tooltip
from ...widgets.playback import PlaybackControls
from .base_page import BranchingPage, ViewBuilder, note
from .tree_view import TreeView

MIN_GENERATIONS, MAX_ATTEMPTS = 4, 100


def _describe_tree(tree: TransmissionTree, generations: int) -> str:
    counts = np.bincount(tree.fate, minlength=3)
    last = int(tree.generation[tree.fate == INFECTED].max())
    if tree.cut:
        ending = _("It goes on, but only {most} people can be drawn.", most=number(MAX_PEOPLE))
    else:
        ending = (
            _("It is still going.") if last == generations else _("Its last cases are in generation {last}.", last=last)
        )
    cases, blocked = number(counts[INFECTED]), number(counts[VACCINE] + counts[CONTROL])
    return _("Cases: {cases}. Transmissions stopped: {blocked}.", cases=cases, blocked=blocked) + " " + ending


def _sample_tree(
    draw: int, skip_short: bool, result: BranchingResult, progress: Progress
) -> tuple[TransmissionTree, Array, str]:
    for attempt in range(MAX_ATTEMPTS if skip_short else 1):
        progress.check()
        tree = simulate_tree(result.process, result.generations, result.seed or 0, draw * MAX_ATTEMPTS + attempt)
        if tree.cut or tree.depth >= min(MIN_GENERATIONS, result.generations):
            break
    return tree, tree.rows(), _describe_tree(tree, result.generations)


class TreePage(BranchingPage):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.view, self.caption, self._draw, self._replay = TreeView(), note(), 0, True
        self.playback = PlaybackControls(2, lambda n: _("generation {number}", number=n))
        self.skip_short = QCheckBox(_("Skip short outbreaks"))
        self.skip_short.setChecked(True)
        set_tooltip(
            self.skip_short, _("Try up to 100 outbreaks for one that reaches generation 4. It is then not typical.")
        )
        self.skip_short.clicked.connect(self.request)
        self.playback.moved.connect(self.view.grow_to)
        another = button(_("Another outbreak"), self._another, "dice-5-outline")
        bar = row(another, self.skip_short, (self.caption, 1), margin=6, spacing=12)
        self.fill(panel(column(bar, (self.view, 1), row(self.playback, margin=4), spacing=0)))

    def _another(self) -> None:
        self._draw, self._replay = self._draw + 1, True
        self.request()

    def work(self) -> ViewBuilder:
        return partial(_sample_tree, self._draw, self.skip_short.isChecked())

    def show_outcome(self, outcome: tuple[TransmissionTree, Array, str]) -> None:
        tree, rows, caption = outcome
        timeline = self.playback.timeline
        grown = timeline.value() == timeline.maximum()
        self.view.show_tree(tree, rows)
        self.caption.setText(caption)
        self.playback.set_last(tree.depth)
        if self._replay:
            self._replay = False
            self.playback.reset()
            self.playback.play()
        elif grown:  # a tree that was whole stays so while a slider moves
            timeline.setValue(tree.depth)

    def exports(self) -> list[Export]:
        return self.picture_export(_("Tree"), self.view if self.view.tree else None) + super().exports()
