"""The scenario as text."""

from episuite.core.problems import Problem

from ..editors.text import TextEditor
from ..session import Session
from ..widgets.basics import column
from .page import Page


class TextPage(Page):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.editor = TextEditor(session)
        self.setLayout(column(self.editor))

    def go_to(self, problem: Problem) -> bool:
        self.editor.go_to(problem)
        return True
