"""The import dialog: a case file's options on the left, and a live preview of its series on the right."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QMimeData, Qt, QTimer
from PySide6.QtGui import QDragEnterEvent, QDropEvent, QKeySequence, QShortcut
from PySide6.QtWidgets import QApplication, QDialog, QLineEdit, QProgressBar, QTabWidget, QWidget

from episuite.core.i18n import _, number
from episuite.core.problems import ScenarioError
from episuite.core.progress import Progress
from episuite.data.cases.layouts import layout_title
from episuite.data.cases.options import AmbiguityError, ReadOptions
from episuite.data.cases.series import CaseSeries, distinct_names
from episuite.data.tables.formats.registry import table_file_filter
from episuite.data.tables.rows import excerpt
from episuite.output.formatting import day_text
from episuite.output.tables.csv_files import escape_formula
from episuite.output.tables.saving import save_tables

from ..state.jobs import Jobs, LatestJobRunner
from ..views.charts.view import ChartView
from ..views.table import TableView
from ..widgets.basics import ElidedLabel, button, clear, column, label, panel, row, scroll_area, set_style, split, stack
from ..widgets.dialogs import file_to_open, file_to_save, show_error
from . import previews
from .form import ReadOptionsForm

SeriesSource = tuple[Path | None, ReadOptions]


def import_table(parent: QWidget, path: Path | None) -> "ImportDialog":
    dialog = ImportDialog(parent)
    dialog.open()
    if path is not None:
        dialog.read(path)
    return dialog


class ImportDialog(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent.window())
        self.setWindowTitle(_("Import a case file"))
        self.setAcceptDrops(True)
        self.resize(min(1120, self.screen().availableSize().width() - 40), 640)
        self.preview: previews.SeriesPreview | None = None
        self._source: Path | str = ""
        self._kept: list[CaseSeries] = []
        self._kept_sources: list[SeriesSource] = []
        self.jobs = Jobs(self)
        self._reading, self._aggregating = LatestJobRunner(self.jobs, self), LatestJobRunner(self.jobs, self)
        self._saving = LatestJobRunner(self.jobs, self, outlives_session=True)
        self._build()
        self._reading.finished.connect(self._show_table)
        self._aggregating.finished.connect(self._show_preview)
        self._saving.finished.connect(self._saved)
        self._saving.failed.connect(self._save_failed)
        for runner in (self._reading, self._aggregating):
            runner.failed.connect(self._show_problem)
            runner.stopped.connect(self._stopped)
        self._progress_timer = QTimer(self, interval=100)
        self._progress_timer.timeout.connect(self._update_progress)
        self.jobs.began.connect(self._progress_timer.start)
        self.jobs.closed.connect(self.deleteLater)
        self.form.changed.connect(self._refresh_preview)
        self.form.sheet_chosen.connect(lambda sheet: self.read(self._source, sheet or None))
        self.formula.textEdited.connect(self._refresh_preview)
        QShortcut(QKeySequence.StandardKey.Paste, self).activated.connect(self.paste)
        self._show_message(_("Drop a case file here, open one, or paste a table from a spreadsheet."))
        self._update_progress()

    def _build(self) -> None:
        self.form, self.about, self.summary = ReadOptionsForm(), ElidedLabel("muted"), ElidedLabel()
        self.chart, self.table, self.cells = ChartView(), TableView(), TableView()
        self.cells.setSortingEnabled(False)
        self.formula = QLineEdit(placeholderText=_("active = confirmed - recovered - deaths"))
        self.formula.setAccessibleName(_("Derived column"))
        tip = _("Keep this series, then choose another column, place or file to join to it by date.")
        self._keep = button(_("Keep and add another"), self._keep_series, "plus", tip)
        self._forget = button(_("Start again"), self._forget_series)
        self._kept_label = label(look="muted", wrap=True)
        self._join_panel = panel(column(self._kept_label, label(_("Derived column")), self.formula))
        left = column(self.form, row(self._keep, self._forget, None), self._join_panel, None)
        self._side = scroll_area(panel(left))
        self._side.setMinimumWidth(350)
        self.message, self._answers = label(wrap=True, size=1.1), column()
        self.message.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.message.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        notice = panel(column(None, self.message, row(None, self._answers, None), None, margin=24), "paper")
        self._stack = stack(notice, split((self.chart, 66), (self.table, 34)))
        self._tabs = QTabWidget()
        self._tabs.addTab(self._stack, _("Clean series"))
        self._tabs.addTab(self.cells, _("First rows of the file"))
        self._notes = column(spacing=3)
        self._notes_area = scroll_area(panel(column(self._notes, None)))
        self._notes_area.setFixedHeight(6 * self.fontMetrics().lineSpacing())
        self._bar, self._stop = QProgressBar(), button(_("Stop"), self.jobs.stop, "stop")
        self._bar.setFixedWidth(180)
        self._copy = button(_("Copy"), self._copy_series, "content-copy")
        self._save = button(_("Save…"), self._save_series, "content-save")
        self._add = button(_("Add to the scenario"), icon="chart-scatter-plot")
        top = row(
            button(_("Open…"), self._choose_file, "folder-open"),
            button(_("Paste"), self.paste, "content-paste"),
            (self.about, 1),
        )
        middle = row(self._side, (column((self._tabs, 1), self._notes_area), 1))
        bottom = row(
            (self.summary, 1), self._bar, self._stop, self._add, self._copy, self._save, button(_("Close"), self.reject)
        )
        self.setLayout(column(top, (middle, 1), bottom, margin=12, spacing=8))
        for widget in (self._side, self._join_panel, self._forget, self._add):
            widget.hide()
        self._tabs.setTabEnabled(1, False)

    def offer_to_add(self, add: Callable[[CaseSeries, list[SeriesSource], str], None]) -> None:
        """`add` gets the series, where each of its columns came from, and the formula of a derived one."""

        def finish() -> None:
            formula = self.formula.text().strip() if self._kept else ""
            add(self._commit_preview().series, [*self._kept_sources, self._current_source()], formula)
            self.accept()

        self._add.clicked.connect(finish)
        self._add.show()

    def _current_source(self) -> SeriesSource:
        assert self.preview is not None
        options = replace(self.form.options(), name=next(iter(self.preview.current.columns)))
        return self._source if isinstance(self._source, Path) else None, options

    def read(self, source: Path | str, sheet: str | None = None) -> None:
        """A file, or the text of a table."""
        self._aggregating.cancel()
        self._source = source
        self._side.setEnabled(False)
        self._tabs.setTabEnabled(1, False)
        self.about.setText(source.name if isinstance(source, Path) else "")
        self._show_message(_("Reading…"))
        self._reading.cancel()
        self._reading.submit(lambda progress: previews.open_table(source, sheet, progress), _("Reading…"))

    def _choose_file(self) -> None:
        if path := file_to_open(self, _("Import a case file"), table_file_filter()):
            self.read(path)

    @staticmethod
    def _source_in(data: QMimeData | None) -> Path | str:
        files = [url.toLocalFile() for url in data.urls() if url.isLocalFile()] if data else []
        return Path(files[0]) if files else data.text() if data else ""

    def paste(self) -> None:
        if source := self._source_in(QApplication.clipboard().mimeData()):
            self.read(source)
        else:
            self.summary.setText(_("The clipboard holds no table. Copy its cells first."))

    def dragEnterEvent(self, event: QDragEnterEvent, /) -> None:
        if self._source_in(event.mimeData()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent, /) -> None:
        event.acceptProposedAction()
        self.read(self._source_in(event.mimeData()))

    def _show_table(self, table: previews.OpenedTable) -> None:
        frame, before, earlier = table.frame, self.form.table, previews.recall_options(table)
        options = earlier or table.defaults
        if self._kept:
            stems = [each.path.stem if each and each.path else "" for each in (before, table)]
            options = replace(options, name=self._free_name(distinct_names(stems)[1]))
        self.form.show_table(table, options)
        self.cells.show_table(table.cells)
        words = [frame.file, layout_title(frame), _("Rows: {count}", count=number(frame.rows_in_file))]
        self.about.setText(
            "  ·  ".join(filter(None, [*words, _("your last choices for this layout") if earlier else ""]))
        )
        self._side.setEnabled(True)
        self._side.show()
        self._tabs.setTabEnabled(1, True)
        self._refresh_preview()

    def _refresh_preview(self) -> None:
        assert self.form.table is not None
        frame, kept = self.form.table.frame, list(self._kept)
        formula = self.formula.text() if kept else ""
        self._aggregating.cancel()
        self._set_preview(None)
        try:
            options = self.form.options()
        except ScenarioError as error:
            self._show_message(error.problems[0].message, "error")
        else:
            self._aggregating.submit(
                lambda progress: previews.build_preview(frame, options, kept, formula, progress), _("Reading…")
            )

    def _set_preview(self, preview: previews.SeriesPreview | None) -> None:
        self.preview = preview
        for widget in (self._add, self._copy, self._save, self._keep):
            widget.setEnabled(preview is not None)

    def _show_preview(self, preview: previews.SeriesPreview) -> None:
        self._set_preview(preview)
        self._stack.setCurrentIndex(1)
        self.chart.show_chart(preview.chart)
        self.table.show_table(preview.table)
        clear(self._notes)
        series, start = preview.series, preview.chart.start
        self.form.offer_weeks(series.unit == "week" or any(note.code == "day-numbers" for note in series.notes))
        for note in series.notes:
            text = _("Warning: {text}", text=note) if note.serious else note.text
            self._notes.addWidget(label(text, "error" if note.serious else "muted", wrap=True))
        self._notes_area.setVisible(bool(series.notes))
        first, last = (day_text(start, day - (series.days[0] if start else 0)) for day in series.days[[0, -1]])
        units = {
            "day": _("Days"),
            "week": _("Weeks"),
            "month": _("Months"),
            "quarter": _("Quarters"),
            "year": _("Years"),
        }
        text = _("{unit}: {count}, from {first} to {last}")
        self.summary.setText(text.format(unit=units[series.unit], count=number(len(series)), first=first, last=last))

    def _show_message(self, text: str, look: str = "muted") -> None:
        """It replaces the preview, and disables what needs one."""
        self._set_preview(None)
        clear(self._answers)
        self.message.setText(text)
        set_style(self.message, look)
        self.summary.clear()
        self._notes_area.hide()
        self._stack.setCurrentIndex(0)
        self._tabs.setCurrentIndex(0)

    def _show_problem(self, error: ScenarioError) -> None:
        if not isinstance(error, AmbiguityError):
            self._show_message(str(error), "error")
            return
        self._show_message(f"{error.text} {_('Type it under Year.')}" if error.key == "year" else error.text, "")
        for value, words in error.answers[:10]:
            self._add_answer(error.key, value, words if words == value else words[:1].upper() + words[1:])

    def _add_answer(self, key: str, value: str, words: str) -> None:
        def answer() -> None:
            self.read(self._source, value) if key == "sheet" else self.form.answer(key, value)

        self._answers.addWidget(button(excerpt(words), answer))

    def _stopped(self) -> None:
        self._show_message(_("Stopped."))

    def _update_progress(self) -> None:
        running = self.jobs.running
        self._bar.setValue(round(100 * running[0].done) if running else 0)
        for widget in (self._bar, self._stop):
            widget.setVisible(bool(running))
        if not running:
            self._progress_timer.stop()

    def _free_name(self, wanted: str) -> str:
        taken = {name for series in self._kept for name in series.columns}
        return next(
            name for name in (wanted, *(f"value{k}" for k in range(2, len(taken) + 3))) if name and name not in taken
        )

    def _keep_series(self) -> None:
        self._kept.append(self._commit_preview().current)
        self._kept_sources.append(self._current_source())
        self.form.name.setText(self._free_name(""))
        self._show_kept()

    def _forget_series(self) -> None:
        self._kept.clear()
        self._kept_sources.clear()
        self._show_kept()

    def _show_kept(self) -> None:
        self._kept_label.setText(
            _("Kept: {names}", names=", ".join(name for each in self._kept for name in each.columns))
        )
        for widget in (self._join_panel, self._forget):
            widget.setVisible(bool(self._kept))
        self._refresh_preview()

    def _commit_preview(self) -> previews.SeriesPreview:
        assert self.preview is not None and self.form.table is not None
        previews.remember_options(self.form.table, self.form.options())
        return self.preview

    def _copy_series(self) -> None:
        series = self._commit_preview().series
        header = ["date", *(escape_formula(" ".join(name.split())) for name in series.columns)]
        mark = number(0.5)[1]
        lines = ["\t".join(header), *("\t".join(cells).replace(".", mark) for cells in series.rows())]
        QApplication.clipboard().setText("\n".join(lines) + "\n")
        self.summary.setText(_("The series is on the clipboard."))

    def _save_series(self) -> None:
        kinds = [("CSV", ".csv"), (_("CSV for a Brazilian spreadsheet"), ".csv"), (_("Workbook"), ".xlsx")]
        stem = self._source.stem if isinstance(self._source, Path) else _("cases")
        if chosen := file_to_save(self, _("Save the clean series"), _("{name} clean", name=stem[:60]), kinds):
            (path, kind), table = chosen, self._commit_preview().table

            def save(progress: Progress) -> Path:
                save_tables([table], path, kind == 1, progress)
                return path

            self._saving.submit(save, _("Saving…"))

    def _saved(self, path: Path) -> None:
        self.summary.setText(_("Saved as {path}.", path=path))

    def _save_failed(self, error: ScenarioError) -> None:
        show_error(self if self.isVisible() else self.parentWidget() or self, error)

    def done(self, result: int, /) -> None:
        super().done(result)
        self.jobs.close()
