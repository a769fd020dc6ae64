"""Where a problem is, in the words of the forms rather than the keys of the file."""

from episuite.core.i18n import _
from episuite.core.problems import Problem
from episuite.document.draft import Draft
from episuite.document.fields import About, SchemaTable
from episuite.document.schema_validation import tables_in
from episuite.simulation.kind_registry import KINDS


def describe_problem(problem: Problem, draft: Draft) -> str:
    """As in “Transitions › recoveries › Rate: …”. What can only be mended in the text keeps its key and line."""
    kind = KINDS.get(str(draft.get(("kind",))))
    table: type[SchemaTable] | None = kind.schema if kind else None
    if table is None or not problem.place or problem.code == "unknown-key":
        return str(problem)
    words = []
    for depth, part in enumerate(problem.place, 1):
        known = table.model_fields.items() if table else ()
        field = next((info for name, info in known if (info.alias or name) == part), None)
        if isinstance(part, int):
            words.append(str(draft.get((*problem.place[:depth], "name"), part + 1)))
        elif field:
            words.append(next((_(item.label) for item in field.metadata if isinstance(item, About)), part))
            table = next(tables_in(field.annotation), None)
        else:
            words.append(part)
    return f"{' › '.join(words)}: {problem.message}"
