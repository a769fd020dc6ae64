"""Rows and columns of totals: each is checked against its parts, and only one of the two is counted."""

import numpy as np

from episuite.core.arrays import Floats
from episuite.core.i18n import _, number
from episuite.core.problems import ScenarioError
from episuite.data.cases.frame import CaseFrame, Column, Indices, Mask, group_keys
from episuite.data.cases.layouts import label_columns
from episuite.data.cases.numeric_columns import is_numeric, read_numbers
from episuite.data.cases.options import Note
from episuite.data.cases.time_columns import time_columns
from episuite.data.tables.labels import is_total
from episuite.data.tables.rows import excerpt


def _name_columns(frame: CaseFrame) -> list[Column]:
    return [column for column in label_columns(frame) if not is_numeric(column)]


def total_rows(frame: CaseFrame, rows: Indices) -> dict[Column, Mask]:
    """The columns that label some of these rows as totals, and which rows."""
    found = {
        column: column.where(is_total)[rows]
        for column in [*_name_columns(frame), *time_columns(frame)]
        if len(column.texts) <= 100_000 and any(map(is_total, column.texts))
    }
    return {column: totals for column, totals in found.items() if totals.any() and not totals.all()}


def _agree(stated: Floats, added: Floats) -> Mask:
    """Subtotals and a grand total together give their parts several times over."""
    times = np.clip(np.round(stated / np.where(added == 0, 1, added)), 1, 4)
    return np.asarray(np.abs(stated - times * added) <= 1e-3 * np.abs(stated))


class _Selection:
    """Which rows to add. A total stands in for its parts wherever they are absent."""

    def __init__(self, frame: CaseFrame, rows: Indices, values: Floats, notes: list[Note]) -> None:
        self.frame, self.rows, self.values, self.notes = frame, rows, values, notes
        self.kept = np.ones(len(rows), bool)

    def _sums(self, scopes: Indices, chosen: Mask) -> Floats:
        return np.bincount(scopes[chosen], np.nan_to_num(self.values[chosen]), int(scopes.max()) + 1).astype(float)

    def _within(self, scopes: Indices, chosen: Mask) -> Mask:
        """The rows that share a scope with any of those chosen."""
        return (np.bincount(scopes[chosen], minlength=int(scopes.max()) + 1) > 0)[scopes]

    def _note(self, text: str, totals: Mask, serious: bool = False) -> None:
        self.notes.append(self.frame.note("totals", text, self.rows[totals], serious))

    def settle(self, totals: Mask, parts: Mask, scopes: Indices, may_replace: bool = True) -> None:
        """Leave out either the totals or the parts, in each scope that has both."""
        given = ~np.isnan(self.values)
        totals, parts = totals & self.kept, parts & self.kept
        self.kept &= ~(totals & ~given & self._within(scopes, parts))
        totals &= given
        if may_replace:
            lone = (np.bincount(scopes[totals], minlength=int(scopes.max()) + 1) == 1)[scopes]
            fuller = (self._sums(scopes, totals) >= self._sums(scopes, parts))[scopes]
            if (incomplete := self._within(scopes, parts & ~given) & lone & fuller).any():
                self._note(_("Total rows were used where their parts are missing or suppressed."), totals & incomplete)
                self.kept &= ~(parts & incomplete)
                parts &= ~incomplete
        totals &= self._within(scopes, parts & given)
        parts &= self._within(scopes, totals)
        if not totals.any():
            return
        stated, added = self._sums(scopes, totals), self._sums(scopes, parts)
        amounts = {"total": number(stated.sum(), 7), "sum": number(added.sum(), 7)}
        # A row that is smaller than one of its supposed parts is no total of them.
        largest = np.nanmax(self.values[totals]) >= np.nanmax(self.values[parts])
        if may_replace and added.sum() > 1.9 * stated.sum() > 0 and largest:
            self.kept &= ~parts
            self._note(
                _("The total of {total} was used alone: the other rows overlap, and add up to {sum}.", **amounts),
                totals,
            )
            return
        self.kept &= ~totals
        if not stated.any() or (agreeing := _agree(stated, added)).all():
            self._note(_("Total rows were left out, as their parts are counted."), totals)
            return
        serious = np.abs(stated - added)[~agreeing].sum() > 1e-3 * abs(stated.sum())
        amounts = {"total": number(stated[~agreeing].sum(), 7), "sum": number(added[~agreeing].sum(), 7)}
        text = _("Total rows were left out. They give {total}, but the other rows add up to {sum}.", **amounts)
        self._note(text, totals & ~agreeing[scopes], bool(serious))

    def settle_label(self, column: Column, found: Mask, dates: Indices, undated: Mask) -> None:
        """A total is that of the rows with its date and its other names, or of its whole date if it has none."""
        totals, parts = self.kept & found, self.kept & ~found
        keys, general = [dates], np.zeros(len(found), bool)
        for other in _name_columns(self.frame):
            codes = other.folded[other.codes[self.rows]]
            shared = self._within(codes, parts)
            if other is not column and (shared & totals).any():
                keys.append(codes)
                general |= totals & ~shared & other.where(lambda text: not text or is_total(text))[self.rows]
        scopes = np.unique(group_keys(keys, len(found)), return_inverse=True)[1] if keys[1:] else dates
        self.settle(totals & ~general & ~undated, parts, scopes)
        # A total with names of its own may still be that of the whole date, which its figure shows.
        left = self.kept & totals & ~general & ~undated
        if keys[1:] and left.any():
            beside = left & self._within(dates, self.kept & parts)
            equal = (self._sums(dates, beside) == self._sums(dates, self.kept & parts))[dates]
            if 2 * (beside & equal).sum() > beside.sum():
                general |= beside
        self.settle(general & ~undated, parts | (left & ~general), dates)
        if (alone := self.kept & totals & ~undated & ~np.isnan(self.values)).any() and (self.kept & parts).any():
            self._note(_("Total rows were counted where the file does not give their parts."), alone)
        self.settle(totals & undated, ~undated, np.zeros_like(dates), may_replace=False)


def exclude_totals(
    frame: CaseFrame, rows: Indices, labelled: dict[Column, Mask], values: Floats, days: Floats, notes: list[Note]
) -> Mask:
    """Which of `rows` to add: a total and its parts are never both among them. `labelled` is from `total_rows`."""
    selection = _Selection(frame, rows, values, notes)
    if frame.subtotals is not None and (found := frame.subtotals[rows]).any() and not found.all():
        selection.kept = ~found
        notes.append(_subtotals_note(frame, rows, values, found))
    if labelled:
        dates = np.unique(np.nan_to_num(days, nan=-1e9), return_inverse=True)[1]
        for column, totals in labelled.items():
            if column in time_columns(frame):
                selection.settle(totals, ~totals, np.zeros_like(dates), may_replace=False)
            elif (selection.kept & totals).any():
                selection.settle_label(column, totals, dates, np.isnan(days))
    return selection.kept


def _subtotals_note(frame: CaseFrame, rows: Indices, values: Floats, found: Mask) -> Note:
    """An indented list: each subtotal is checked against the rows below it that are indented further."""
    column = frame.columns[0]
    depths = np.array([len(text) - len(text.lstrip(".")) for text in column.texts])[column.codes[rows]]
    figures, wrong = np.nan_to_num(values), np.zeros(len(rows), bool)
    for depth in np.unique(depths[found]).tolist():
        heads, below = found & (depths == depth), ~found & (depths > depth)
        blocks = np.cumsum((depths <= depth) & (np.diff(column.codes[rows].astype(np.int64), prepend=-1) != 0))
        stated, added = (np.bincount(blocks, figures * chosen) for chosen in (heads, below))
        wrong |= heads & (np.abs(stated - added) > 1e-3 * np.abs(stated))[blocks]
    if wrong.any():
        text = _("Subtotals were left out, but some differ from the sum of their parts. Keep either kind of row alone.")
        return frame.note("subtotals", text, rows[wrong], serious=True)
    return frame.note("subtotals", _("Subtotals were left out, as their parts are counted."), rows[found])


def margin_notes(frame: CaseFrame, rows: Indices, values: Floats, decimal: str | None) -> list[Note]:
    """A wide table's Total column, against the sum of each row whose periods are all among `rows`."""
    totals = [column for column in frame.margins if is_total(column.heading)]
    if not totals:
        return []
    width = len(frame) // frame.rows_in_file
    whole = np.flatnonzero(np.bincount(rows // width) == width)
    try:
        margins = {column: read_numbers(frame, column, whole, decimal) for column in frame.margins}
    except ScenarioError:  # a margin that cannot be read is not counted either
        return []
    added = np.bincount(rows // width, np.nan_to_num(values))[whole]
    undated = sum(np.nan_to_num(each) for column, each in margins.items() if column not in totals)
    latest = values[np.searchsorted(rows, whole * width + width - 1)]
    stated = [margins[column] for column in totals]
    # Several columns of totals may each be for some of the periods; running totals end in their own total.
    candidates = [*stated, np.sum(stated, axis=0)]
    wrong = ~np.isnan(stated[-1]) & ~np.isnan(np.bincount(rows // width, values)[whole])
    for total in candidates:
        for parts in (added, added + undated):
            wrong &= np.abs(total - parts) > 1e-3 * np.abs(total)
    if not wrong.any() or (stated[-1] == latest)[wrong].all():
        return []
    text = _(
        "The column “{column}” gives {total}, but the dates of those rows add up to {sum}, which was used. "
        "Check for missing columns.",
        column=excerpt(totals[-1].heading),
        total=number(float(stated[-1][wrong].sum()), 7),
        sum=number(float(added[wrong].sum()), 7),
    )
    return [frame.note("totals", text, whole[wrong] * width, serious=True)]
