"""An expression graph, whose values are scalars or have one entry for each cell."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from episuite.core.arrays import Array
from episuite.models.compartments.resolution.strata import Axis
from episuite.models.compartments.runtime.layout import DENSE, PACKED, PANEL, SPARSE, SUM

MAX_SPARSE_DENSITY = 0.04
"""A stored entry costs about 25 times as much as an entry of a dense product."""


class Operator(NamedTuple):
    """A linear map along the middle axis of the cells, seen as `outer` by `length` by `width`."""

    kind: int
    couples: bool
    matrix: int
    outer: int
    length: int
    width: int


class Vertex(NamedTuple):
    op: str
    args: tuple[int, ...]
    data: float | int | Operator | None
    by_cell: bool


@dataclass(frozen=True)
class Term:
    graph: "ExpressionGraph"
    index: int

    def __add__(self, other: "Term | float") -> "Term":
        return self.graph.apply("+", self, other)

    def __sub__(self, other: "Term | float") -> "Term":
        return self.graph.apply("-", self, other)

    def __mul__(self, other: "Term | float") -> "Term":
        return self.graph.apply("*", self, other)

    def __truediv__(self, other: "Term | float") -> "Term":
        return self.graph.apply("/", self, other)

    def at_most(self, other: "Term | float") -> "Term":
        return self.graph.apply("min", self, other)

    def at_least(self, other: "Term | float") -> "Term":
        return self.graph.apply("max", self, other)

    def safe_divide(self, divisor: "Term") -> "Term":
        """A quotient that is 0 where the divisor is."""
        return self.graph.apply("if", divisor, self / divisor, 0)

    @property
    def slot(self) -> int:
        """Where an input is in memory."""
        data = self.graph.vertices[self.index].data
        assert isinstance(data, int)
        return data


class ExpressionGraph:
    """Equal vertices are stored once (hash-consing). Inputs live in memory, so changing them compiles nothing."""

    def __init__(self, groups: int, regions: int, step: float = 1.0) -> None:
        self.shape = groups, regions
        self.cells = groups * regions
        self.vertices: list[Vertex] = []
        self._indices: dict[Vertex, int] = {}
        self._stored: list[Array] = []
        self.stored = 0
        self._store(np.ones(1))  # COUPLED
        self.step_length = self.input(step)  # STEP_LENGTH
        self.zero = self.number(0)

    def _store(self, values: Array) -> int:
        self._stored.append(np.ravel(values))
        self.stored += values.size
        return self.stored - values.size

    def _vertex(self, op: str, args: tuple[Term, ...], data: float | Operator | None, by_cell: bool) -> Term:
        vertex = Vertex(op, tuple(arg.index for arg in args), data, by_cell)
        if self._indices.setdefault(vertex, len(self.vertices)) == len(self.vertices):
            self.vertices.append(vertex)
        return Term(self, self._indices[vertex])

    @property
    def size(self) -> int:
        """Of memory: the inputs, then room for what goes into and comes out of each operator."""
        return self.stored + 2 * self.cells * sum(vertex.op == "mix" for vertex in self.vertices)

    def memory(self) -> Array:
        return np.concatenate([*self._stored, np.zeros(self.size - self.stored)])

    def number(self, value: float) -> Term:
        return self._vertex("number", (), float(value), False)

    def time(self) -> Term:
        return self._vertex("time", (), None, False)

    def state(self, row: int) -> Term:
        return self._vertex("state", (), row, True)

    def input(self, values: Array | float) -> Term:
        array = np.asarray(values, float)
        by_cell = array.size > 1
        return self._vertex("input", (), self._store(np.broadcast_to(array, self.shape) if by_cell else array), by_cell)

    def apply(self, op: str, *operands: Term | float) -> Term:
        args = tuple(arg if isinstance(arg, Term) else self.number(arg) for arg in operands)
        neutral = {"+": 0, "-": 0, "*": 1, "/": 1}
        if op in neutral and args[1] == self.number(neutral[op]):
            return args[0]
        if op in ("+", "*") and args[0] == self.number(neutral[op]):
            return args[1]
        return self._vertex(op, args, None, any(self.vertices[arg.index].by_cell for arg in args))

    def sum(self, terms: list[Term]) -> Term:
        return sum(terms, self.zero)

    def _along(self, axis: Axis) -> tuple[int, int, int]:
        groups, regions = self.shape
        return (1, groups, regions) if axis == "groups" else (groups, regions, 1)

    def total(self, axis: Axis, term: Term) -> Term:
        """The sum along an axis, in every cell along it."""
        operator = Operator(SUM, False, 0, *self._along(axis))
        return term if operator.length == 1 else self._vertex("mix", (term,), operator, True)

    def operator(self, axis: Axis, matrix: Array, couples: bool = False, dense: bool = False) -> Operator | Term:
        """Entry i becomes the sum of `matrix[i, j]` times entry j. `couples` marks the arrivals of travellers."""
        count, length, width = self._along(axis)
        if length == 1:
            return self.input(matrix)
        if width > 1:
            kind, stored = DENSE, matrix
        elif not dense and np.count_nonzero(matrix) < MAX_SPARSE_DENSITY * matrix.size:
            # Each row is its number of entries, then a value and a column for each.
            rows = [(row[row != 0], np.flatnonzero(row)) for row in matrix]
            kind, stored = SPARSE, np.concatenate([np.append(len(row[0]), np.column_stack(row)) for row in rows])
        elif not dense and length >= 4 * PANEL:
            starts = [min(start, length - PANEL) for start in range(0, length, PANEL)]
            kind, stored = PACKED, np.array([matrix[start : start + PANEL].T for start in starts])
        else:
            kind, stored = DENSE, matrix.T
        return Operator(kind, couples, self._store(stored), count, length, width)

    def mix(self, operator: Operator | Term, term: Term) -> Term:
        return operator * term if isinstance(operator, Term) else self._vertex("mix", (term,), operator, True)

    def varies_with_time(self, terms: list[Term]) -> bool:
        return any(self.vertices[index].op == "time" for index in self.dependencies([term.index for term in terms]))

    def at_midstep(self, term: Term) -> Term:
        """The same term, with the time half a fixed step later."""
        shifted: dict[int, Term] = {}
        for index in self.dependencies([term.index]):
            op, args, data, by_cell = self.vertices[index]
            shifted[index] = self._vertex(op, tuple(shifted[arg] for arg in args), data, by_cell)
            if op == "time":
                shifted[index] += self.step_length * 0.5
        return shifted[term.index]

    def dependencies(self, terms: list[int], through_mixes: bool = True) -> list[int]:
        """The vertices that `terms` depend on, in topological order."""
        visited, stack = set(terms), list(terms)
        while stack:
            vertex = self.vertices[stack.pop()]
            unvisited = set(vertex.args) - visited if through_mixes or vertex.op != "mix" else set()
            visited |= unvisited
            stack += unvisited
        return sorted(visited)
