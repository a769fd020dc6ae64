"""Fields that name a file."""

from pathlib import Path
from typing import Any

from episuite.core.i18n import _
from episuite.core.problems import KeyPath
from episuite.document.fields import About

from ..state.session import Session
from ..widgets.basics import icon_button
from ..widgets.dialogs import file_to_open
from .scalars import TextField
from .tables import name_in, table_file


class FileField(TextField):
    def __init__(self, session: Session, place: KeyPath, about: About, file_filter: str) -> None:
        self._file_filter = file_filter
        super().__init__(session, place, about)

    def build(self) -> None:
        self.assemble(self.entry, icon_button("folder-open-outline", _("Choose a file…"), self._browse), stacked=True)

    def _browse(self) -> None:
        if path := file_to_open(self, self.name, self._file_filter):
            self.take(path)

    def take(self, path: Path) -> None:
        self.commit(name_in(self.document.draft, path))


class TableFileField(TextField):
    """Naming a file removes the key that it stands in for."""

    def __init__(self, session: Session, place: KeyPath, about: About, instead_of: str) -> None:
        self._other = (*place[:-1], instead_of)
        super().__init__(session, place, about)

    def build(self) -> None:
        self.assemble(self.entry, icon_button("folder-open-outline", _("Choose a table"), self._browse), stacked=True)

    def commit(self, value: Any, gesture: object = None) -> None:
        draft = self.document.draft.set(self.place, value)
        self.document.replace(draft if value is None else draft.set(self._other, None), gesture)

    def _browse(self) -> None:
        if name := table_file(self, self.document.draft):
            self.commit(name)
