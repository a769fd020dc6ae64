"""Opening an SBML file. libSBML is native code, so the XML's size and safety are checked before it sees it."""

import codecs
import re
from pathlib import Path
from typing import Any
from xml.parsers import expat

from episuite.core import files
from episuite.core.i18n import _, number
from episuite.core.problems import Problem, ScenarioError, input_error
from episuite.document.draft import MAX_SCENARIO_BYTES
from episuite.models.compartments.sbml.names import one_line

MAX_XML_DEPTH = 200
MAX_ELEMENTS = 300_000
MAX_CHILDREN = 5_000
MAX_ATTRIBUTES = 100
MAX_MATH_ELEMENTS = 8_000
"""Elements of one formula. libSBML nests a sum in pairs and frees it recursively, so a long one overflows the stack."""
MAX_COPIES = 3_000_000
"""libSBML copies an element of a note or annotation once for each element that holds it."""

_CORE = re.compile(r"http://www\.sbml\.org/sbml/level(2(/version[2-5])?|3/version[12]/core)")
_PACKAGE = re.compile(r"http://www\.sbml\.org/sbml/level3/version\d+/(\w+)/version\d+")
_IGNORED_PACKAGES = ("layout", "render", "groups")
"""Packages that cannot change what a model does."""


class _XmlChecker:
    def __init__(self) -> None:
        self.parser = expat.ParserCreate(namespace_separator=" ")
        self.parser.StartDoctypeDeclHandler = self._doctype
        self.parser.XmlDeclHandler = self._declaration
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.encoding = "utf-8"
        self.packages: dict[str, None] = {}
        self._children = [0]
        self._count = self._copies = self._annotation_depth = 0
        self._math: tuple[int, int] | None = None
        """The depth and the count at which the open formula began."""

    def _doctype(self, *_details: object) -> None:
        text = _("The file has a DOCTYPE, which could bring in entities or other files. SBML needs none. Remove it.")
        raise input_error("sbml-unsafe", (), text)

    def _declaration(self, _version: str, encoding: str | None, _standalone: int) -> None:
        self.encoding = encoding or self.encoding

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        space, _gap, name = tag.rpartition(" ")
        if not self._count:
            self._root(space, name, attributes)
        if (package := _PACKAGE.fullmatch(space)) and package[1] not in _IGNORED_PACKAGES:
            self.packages[package[1][:40]] = None
        self._count += 1
        self._children[-1] += 1
        if name == "math" and not self._math:
            self._math = len(self._children), self._count
        if name in ("notes", "annotation", "annotation-xml", "message") and not self._annotation_depth:
            self._annotation_depth = len(self._children)
        self._copies += len(self._children) if self._annotation_depth else 0
        if (
            self._count > MAX_ELEMENTS
            or self._children[-1] > MAX_CHILDREN
            or len(self._children) > MAX_XML_DEPTH
            or len(attributes) > MAX_ATTRIBUTES
            or self._copies > MAX_COPIES
            or (self._math and self._count - self._math[1] > MAX_MATH_ELEMENTS)
        ):
            text = _(
                "The model is too large at <{name}>. It may have {elements} XML elements, {children} in one list, "
                "{formula} in one formula, nested {depth} deep, and less in its notes.",
                formula=number(MAX_MATH_ELEMENTS),
                name=name[:40],
                elements=number(MAX_ELEMENTS),
                children=number(MAX_CHILDREN),
                depth=MAX_XML_DEPTH,
            )
            raise ScenarioError([Problem("too-large", (), text, self.parser.CurrentLineNumber)])
        self._children.append(0)

    def _end(self, _tag: str) -> None:
        self._children.pop()
        if self._math and self._math[0] == len(self._children):
            self._math = None
        if self._annotation_depth == len(self._children):
            self._annotation_depth = 0

    def _root(self, space: str, name: str, attributes: dict[str, str]) -> None:
        if name != "sbml":
            raise input_error("not-sbml", (), _("This is not an SBML model: it starts with <{name}>.", name=name[:40]))
        if not _CORE.fullmatch(space):
            raise input_error(
                "not-sbml", (), _("Only SBML Levels 2 and 3 can be read. Convert the model to one of them.")
            )
        for key, value in attributes.items():
            owner, _gap, attribute = key.rpartition(" ")
            if owner and attribute == "required" and value.strip() in ("true", "1"):
                self.packages[one_line(found[1] if (found := _PACKAGE.fullmatch(owner)) else owner, 80)] = None


def _read_checked(path: Path) -> str:
    raw = files.first_bytes(path, MAX_SCENARIO_BYTES + 1)
    if len(raw) > MAX_SCENARIO_BYTES:
        raise input_error("too-large", (), _("An SBML file may have up to 20 MB."))
    try:
        first = _XmlChecker()
        first.parser.Parse(raw, True)
        marked = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = raw.decode("utf-16" if marked else first.encoding).removeprefix("\ufeff")
        text = '<?xml version="1.0" encoding="UTF-8"?>' + re.sub(r"\A<\?xml\s[^>]*>", "", text)
        # Decoding could read the bytes otherwise than the parser did, so it is the final text that must pass.
        checker = _XmlChecker()
        checker.parser.Parse(text.encode(), True)
    except (expat.ExpatError, ValueError, LookupError) as error:
        text = _("This is not well-formed XML, so it is not an SBML model.")
        raise ScenarioError([Problem("not-sbml", (), text, getattr(error, "lineno", None))]) from None
    if checker.packages:
        text = _("The model needs the SBML package “{name}”, which is not supported. Save it as core SBML.")
        raise ScenarioError(Problem("sbml-unsupported", (), text.format(name=n)) for n in list(checker.packages)[:20])
    return text


def open_document(path: Path) -> Any:
    """libSBML's document, which has a model. Its validators are not run: some of them follow references."""
    text = _read_checked(path)
    import libsbml

    document = libsbml.readSBMLFromString(text)
    # Faults in notes and annotations change no equation.
    harmless = {*range(10401, 10405), *range(10801, 10806), *range(99401, 99407), 10308, 10309}
    problems = []
    for position in range(document.getNumErrors()):
        error = document.getError(position)
        if (error.isError() or error.isFatal()) and error.getErrorId() not in harmless:
            detail = one_line(error.getMessage().strip().split("\n")[-1], 300)
            message = _("This is not valid SBML: {detail}", detail=f"{error.getShortMessage()}. {detail}")
            problems.append(Problem("sbml-invalid", (), message, error.getLine() or None))
        if len(problems) == 50:
            break
    if problems:
        raise ScenarioError(problems)
    if document.getModel() is None:
        raise input_error("sbml-invalid", (), _("The file holds no model."))
    return document
