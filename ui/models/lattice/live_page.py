"""The automaton, live."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtWidgets import QCheckBox, QSpinBox

from episuite.core.i18n import _, number
from episuite.core.progress import Progress
from episuite.core.thread_pool import cpu_count
from episuite.models.lattice.engine import metrics
from episuite.models.lattice.engine.layout import Counts
from episuite.models.lattice.engine.population import population_of
from episuite.models.lattice.engine.rule_parameters import rounds_of
from episuite.models.lattice.mean_field import series_of
from episuite.models.lattice.presentation.charts import group_metrics, group_size_chart, run_chart
from episuite.models.lattice.presentation.frames import VIEWS, FrameImage, frame_image, save_image, write_animation
from episuite.models.lattice.schema.spec import LatticeSpec
from episuite.output.presentation import Metric

from ...state.session import Session
from ...views.charts.view import ChartView
from ...views.metrics import MetricsBar
from ...views.page import Export, Page
from ...widgets.basics import ComboBox, column, icon_button, panel, row, set_tooltip, split, stack
from ...widgets.playback import PlaybackControls
from .forms import ChangeRecorder, lattice_forms
from .round_view import RoundView
from .views import ColourKey, LatticeView

if TYPE_CHECKING:
    from episuite.models.lattice.engine.replay import Frame, Replay
    from episuite.models.lattice.engine.round_movements import Centre, RoundMovements

SLOW = "slow"


@dataclass(frozen=True, eq=False)
class Snapshot:
    spec: LatticeSpec
    frame: "Frame"
    picture: FrameImage
    movements: "RoundMovements | None"
    groups: Counts
    """The record of the step whose rounds are shown: the next, or at the end, the last."""


class ReplayCache:
    """Keeps the latest scenario's replay. Only the jobs of one runner use it, so never two threads at once."""

    def __init__(self) -> None:
        self._replay: Replay | None = None

    def snapshot(
        self, spec: LatticeSpec, folder: Path, step: int, view: str, round_: int, centre: "Centre", progress: Progress
    ) -> Snapshot:
        from episuite.models.lattice.engine.replay import Replay
        from episuite.models.lattice.engine.round_movements import recompute_movements

        if (replay := self._replay) is None or replay.spec is not spec:
            population = population_of(spec, folder, progress)
            replay = Replay(spec, spec.run.seed or 0, population=population, threads=cpu_count(), progress=progress)
            if self._replay:
                replay.inherit(self._replay)
            self._replay = replay
        frame = replay.frame(step, progress)
        picture = frame_image(replay, frame, "states" if view == SLOW else view, round_, progress)
        movements = recompute_movements(replay, frame, round_, centre, progress) if view == SLOW else None
        if movements:  # it draws people, not cells
            picture = replace(picture, key=picture.key[: len(spec.states)])
        following = min(step + 1, spec.run.steps)
        records = replay.frame(following, progress).records if view in (SLOW, "groups") else frame.records
        return Snapshot(spec, frame, picture, movements, records[following : following + 1])


class LatticePage(Page):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.lattice, self.slow, self.key = LatticeView(), RoundView(), ColourKey()
        self.chart, self.sizes, self.metrics = ChartView(), ChartView(), MetricsBar()
        self.frame: Frame | None = None
        self._spec: LatticeSpec | None = None
        self._replays, self._recorder = ReplayCache(), ChangeRecorder(self)
        self._runner = session.new_runner(self._show, session.status.report)
        self.playback = PlaybackControls(
            10, lambda step: _("step {step}", step=number(step)), lambda: self._runner.job is None
        )
        views = [*((view, _(text)) for view, text in VIEWS.items()), (SLOW, _("One round in slow motion"))]
        self.view, self.round = ComboBox(_("What to show"), views), QSpinBox(minimum=1, prefix=_("round") + " ")
        self.round.setAccessibleName(_("Round"))
        set_tooltip(self.round, _("Which round of the step that comes next."))
        self.record = QCheckBox(_("Edits act from the step in view"))
        set_tooltip(
            self.record, _("Move a slider while it runs: the change is saved with its step, so the run repeats.")
        )
        self._hold = icon_button("pause", _("Hold the slow motion"))
        self._hold.setCheckable(True)
        self._zooms = [
            icon_button("magnify-plus-outline", _("Zoom in"), partial(self.lattice.zoom, 1.6)),
            icon_button("magnify-minus-outline", _("Zoom out"), partial(self.lattice.zoom, 1 / 1.6)),
            icon_button("fit-to-screen-outline", _("Show it all"), self.lattice.show_all),
        ]
        self._stage = stack(self.lattice, self.slow)
        self._runner.failed.connect(self._halt)
        self._runner.stopped.connect(self._halt)
        self.playback.moved.connect(self._recorder.go_to)
        self.playback.moved.connect(self._ask)
        self.view.activated.connect(self._switch_view)
        self.round.valueChanged.connect(self._ask)
        self.record.toggled.connect(self._recorder.switch)
        self._hold.toggled.connect(self._hold_slow_motion)
        session.validator.validated.connect(self.refresh_if_visible)
        self._lay_out()
        self._switch_view()

    def _lay_out(self) -> None:
        self.metrics.setContentsMargins(12, 6, 6, 0)
        self.sizes.legend.hide()
        tools = row(self.view, self.round, self._hold, None, *self._zooms, spacing=4)
        left = panel(column(tools, (self._stage, 1), self.key, margin=6, spacing=4), "paper")
        right = panel(column(self.metrics, (self.chart, 3), (self.sizes, 2), spacing=0), "paper")
        forms = lattice_forms(self.session, recorder=self._recorder, cases=True)
        side = panel(column(row(self.record, margin=8), (forms, 1), spacing=0))
        self.arrange(side, (split((left, 50), (right, 50)), 1), row(self.playback, margin=4))

    def refresh(self) -> None:
        spec = self.session.validator.scenario and self.session.validator.scenario.spec
        if isinstance(spec, LatticeSpec) and spec is not self._spec:
            first, self._spec = self._spec is None, spec
            self.playback.set_last(spec.run.steps)
            self._ask()
            if first:
                self.playback.play()

    def save_state(self) -> tuple[str, int, bool]:
        return self.view.value, self.playback.position, self.playback.playing

    def restore_state(self, state: tuple[str, int, bool]) -> None:
        view, position, playing = state
        self.refresh()
        self.playback.timeline.setValue(position)
        self.view.choose(view)
        self._switch_view()
        if not playing:
            self.playback.pause()

    def _switch_view(self) -> None:
        slow, of_round = self.view.value == SLOW, self.view.value in (SLOW, "groups")
        if slow:
            self.playback.pause()
        self._stage.setCurrentWidget(self.slow if slow else self.lattice)
        for widget, shown in ((self.round, of_round), (self.sizes, of_round), (self._hold, slow)):
            widget.setVisible(shown)
        for zoom in self._zooms:
            zoom.setVisible(not slow)
        self._ask()

    def _hold_slow_motion(self, held: bool) -> None:
        self.slow.held = held

    def _ask(self) -> None:
        if spec := self._spec:
            step = self.playback.position
            self.round.setMaximum(rounds_of(spec, spec.phase_at(step)[1]))
            what = step, self.view.value, self.round.value() - 1, self.lattice.centre()
            snapshot = partial(self._replays.snapshot, spec, self.document.draft.folder, *what)
            self._runner.submit(snapshot, _("Running…"), "lattice")

    def _halt(self) -> None:
        self.playback.pause()

    def _show(self, snapshot: Snapshot) -> None:
        spec, self.frame, records, step = snapshot.spec, snapshot.frame, snapshot.frame.records, snapshot.frame.step
        self.lattice.show_picture(snapshot.picture)
        self.key.show_key(snapshot.picture)
        if snapshot.movements:
            self.slow.show_movements(snapshot.movements)
        series = series_of(records)
        self.chart.show_chart(run_chart(spec, series))
        self.chart.mark(step)
        captions = {"S": _("susceptible"), "E": _("exposed"), "I": _("infected"), "R": _("recovered")}
        captions |= {"V": _("vaccinated"), "new_cases": _("new cases")}
        names = [*spec.states, "new_cases"][:5]
        cards = [Metric(number(series[k][step]), captions[k], _("At this step, in the first run.")) for k in names]
        if not self.sizes.isHidden():
            self.sizes.show_chart(group_size_chart(spec.name, metrics.group_shares(snapshot.groups)))
            groups = group_metrics(metrics.temperature(snapshot.groups), metrics.mean_group_size(snapshot.groups))
            cards = [cards[names.index("I")], *groups]
        self.metrics.show_metrics(cards)

    def _export_frame(self) -> None:
        if (picture := self.lattice.shown) and (target := self._ask_export_path(_("Frame"), [(_("Picture"), ".png")])):
            self.session.exporter.write(lambda _progress: save_image(picture, target[0]), target[0])

    def _export_animation(self) -> None:
        if (spec := self._spec) and (target := self._ask_export_path(_("Animation"), [(_("Animation"), ".gif")])):
            view, folder = self.view.value if self.view.value in VIEWS else "states", self.document.draft.folder
            write = partial(write_animation, spec, folder, spec.run.seed or 0, view, target[0])
            self.session.exporter.write(write, target[0])

    def exports(self) -> list[Export]:
        found = self.picture_export(_("Chart"), self.chart.chart)
        if self.view.value == SLOW:
            found += self.picture_export(_("Round"), self.slow)
        elif self.frame:
            found.append((_("This frame, as a picture…"), self._export_frame))
        if self.frame:
            found.append((_("The run, as an animation…"), self._export_animation))
        return found + self.result_export()
