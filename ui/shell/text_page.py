"""The scenario as text."""

from episuite.core.problems import Problem

from ..forms.text_editor import TextEditor
from ..state.session import Session
from ..views.page import Page
from ..widgets.basics import column


class TextPage(Page):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.editor = TextEditor(session)
        self.setLayout(column(self.editor))

    def go_to(self, problem: Problem) -> bool:
        self.editor.go_to(problem)
        return True
