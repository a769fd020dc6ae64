"""From an expression graph to LLVM IR. Only numbers and offsets reach the text, never a user's words."""

import struct
from collections import defaultdict
from collections.abc import Sequence

from episuite.models.compartments.compiler.graph import ExpressionGraph, Operator, Term, Vertex

LANES = 4
FUNCTION_HEADER = (
    "define i32 @model(double %time, ptr noalias %state, ptr noalias %out, ptr noalias %memory) nounwind {"
)
_ARITHMETIC = {"+": "fadd", "-": "fsub", "*": "fmul", "/": "fdiv"}
_COMPARISONS = {"<": "olt", "<=": "ole", ">": "ogt", ">=": "oge", "==": "oeq", "!=": "une"}
_INTRINSICS = {name: name for name in ("exp", "log", "sqrt", "sin", "cos", "floor", "ceil", "copysign")} | {
    "abs": "fabs",
    "^": "pow",
}


def function_ir(
    graph: ExpressionGraph, results: Sequence[Term], guards: Sequence[Term], mix_address: int, cells: int
) -> str:
    """A function of (time, state, out, memory) that writes a row of `out` for each result.

    It returns 1 if any guard is negative or undefined, else 0. Operators split it into loops over the cells:
    each loop stores what the next operators need, and the last one stores the results.
    """
    needed = graph.dependencies([term.index for term in (*results, *guards)])
    levels: dict[int, int] = {}
    batches: dict[int, dict[Operator, list[int]]] = defaultdict(lambda: defaultdict(list))
    for index in needed:
        vertex = graph.vertices[index]
        levels[index] = max((levels[arg] for arg in vertex.args), default=0)
        if isinstance(vertex.data, Operator):
            batches[levels[index]][vertex.data].append(index)
            levels[index] += 1
    writer = IrWriter(graph, cells)
    writer.compute([index for index in needed if not graph.vertices[index].by_cell])
    writer.shared = dict(writer.values)
    free, size = graph.stored, graph.size
    for level in sorted(batches):
        stores, calls = [], []
        for operator, indices in batches[level].items():
            source, target, free = free, free + len(indices) * cells, free + 2 * len(indices) * cells
            for position, index in enumerate(indices):
                stores.append((graph.vertices[index].args[0], "%memory", source + position * cells))
                writer.mix_outputs[index] = target + position * cells
            numbers = [size, operator.kind, int(operator.couples), target, source, operator.matrix]
            numbers += [len(indices) * operator.outer, operator.length, operator.width]
            arguments = ", ".join(f"i64 {number}" for number in numbers)
            calls.append(f"call void inttoptr (i64 {mix_address} to ptr)(ptr %memory, {arguments})")
        writer.loop_over_cells(stores, [])
        writer.lines += calls
    stores = [(term.index, "%out", row * cells) for row, term in enumerate(results)]
    fault = writer.loop_over_cells(stores, [term.index for term in guards])
    writer.lines.append(f"ret i32 {writer.emit(f'zext i1 {fault} to i32')}")
    return "\n".join([*sorted(writer.declarations), FUNCTION_HEADER, "entry:", *writer.lines, "}"])


class IrWriter:
    def __init__(self, graph: ExpressionGraph, cells: int) -> None:
        self.graph, self.cells = graph, cells
        self.lines: list[str] = []
        self.declarations: set[str] = set()
        self.shared: dict[int, str] = {}
        self.values: dict[int, str] = {}
        self.mix_outputs: dict[int, int] = {}
        self.block, self.cell, self.lanes = "entry", "0", 1

    def emit(self, instruction: str) -> str:
        name = f"%v{len(self.lines)}"
        self.lines.append(f"{name} = {instruction}")
        return name

    def type_of(self, element: str) -> str:
        return element if self.lanes == 1 else f"<{self.lanes} x {element}>"

    def address(self, base: str, offset: int, by_cell: bool = True) -> str:
        start = self.emit(f"getelementptr inbounds double, ptr {base}, i64 {offset}")
        return (
            self.emit(f"getelementptr inbounds double, ptr {start}, i64 {self.cell}")
            if by_cell and self.cell != "0"
            else start
        )

    def splat(self, scalar: str) -> str:
        if self.lanes == 1:
            return scalar
        kind = self.type_of("double")
        first = self.emit(f"insertelement {kind} poison, double {scalar}, i32 0")
        return self.emit(f"shufflevector {kind} {first}, {kind} poison, {self.type_of('i32')} zeroinitializer")

    def value(self, index: int) -> str:
        if index not in self.values:
            self.values[index] = self.splat(self.shared[index])
        return self.values[index]

    def loop_over_cells(self, stores: list[tuple[int, str, int]], guards: list[int]) -> str:
        """A SIMD loop, then a scalar one for the remainder. Returns the register that flags a failed guard."""
        simd_end = self.cells // LANES * LANES
        wanted = self.graph.dependencies([index for index, _base, _offset in stores] + guards, through_mixes=False)
        fault = "false"
        for start, end, lanes in ((0, simd_end, LANES), (simd_end, self.cells, 1)):
            if start == end:
                continue
            self.values, self.lanes, self.cell = {}, lanes, str(start)
            name, repeats = f"loop{len(self.lines)}", end - start > lanes
            if repeats:
                self.lines += [f"br label %{name}", f"{name}:"]
                self.cell = self.emit(f"phi i64 [{start}, %{self.block}], [%{name}.next, %{name}]")
                fault = self.emit(f"phi i1 [{fault}, %{self.block}], [%{name}.fault, %{name}]")
            self.compute([index for index in wanted if index not in self.shared])
            for index, base, offset in stores:
                self.lines.append(
                    f"store {self.type_of('double')} {self.value(index)}, ptr {self.address(base, offset)}, align 8"
                )
            fault = self.guard(guards, fault)
            if repeats:
                self.lines += [f"%{name}.fault = or i1 {fault}, false", f"%{name}.next = add i64 {self.cell}, {lanes}"]
                more = self.emit(f"icmp ult i64 %{name}.next, {end}")
                self.block = f"{name}.end"
                self.lines += [f"br i1 {more}, label %{name}, label %{self.block}", f"{self.block}:"]
        return fault

    def guard(self, guards: list[int], fault: str) -> str:
        bad = "zeroinitializer"
        for index in guards:
            this = self.emit(f"fcmp ult {self.type_of('double')} {self.value(index)}, zeroinitializer")
            bad = self.emit(f"or {self.type_of('i1')} {bad}, {this}")
        bits = self.emit(f"bitcast {self.type_of('i1')} {bad} to i{self.lanes}")
        return self.emit(f"or i1 {fault}, {self.emit(f'icmp ne i{self.lanes} {bits}, 0')}")

    def compute(self, indices: list[int]) -> None:
        for index in indices:
            vertex = self.graph.vertices[index]
            if vertex.op == "mix":
                self.values[index] = self.load("%memory", self.mix_outputs[index], by_cell=True)
            else:
                self.values[index] = self.operation(vertex) if vertex.args else self.leaf(vertex)

    def load(self, base: str, offset: int, by_cell: bool) -> str:
        return self.emit(f"load {self.type_of('double')}, ptr {self.address(base, offset, by_cell)}, align 8")

    def leaf(self, vertex: Vertex) -> str:
        if isinstance(vertex.data, float):
            return "0x" + struct.pack(">d", vertex.data).hex()
        if isinstance(vertex.data, int):
            if vertex.op == "state":
                return self.load("%state", vertex.data * self.cells, by_cell=True)
            return self.load("%memory", vertex.data, vertex.by_cell)
        return "%time"

    def operation(self, vertex: Vertex) -> str:
        op, args = vertex.op, [self.value(arg) for arg in vertex.args]
        kind, flag = self.type_of("double"), self.type_of("i1")

        def compare(predicate: str, left: str, right: str = "zeroinitializer") -> str:
            return self.emit(f"fcmp {predicate} {kind} {left}, {right}")

        def select(condition: str, yes: str, no: str) -> str:
            return self.emit(f"select {flag} {condition}, {kind} {yes}, {kind} {no}")

        if op in _ARITHMETIC:
            return self.emit(f"{_ARITHMETIC[op]} {kind} {args[0]}, {args[1]}")
        if op == "neg":
            return self.emit(f"fneg {kind} {args[0]}")
        if op in _INTRINSICS:
            name = f"@llvm.{_INTRINSICS[op]}.{'' if self.lanes == 1 else f'v{self.lanes}'}f64"
            self.declarations.add(f"declare {kind} {name}({', '.join([kind] * len(args))})")
            return self.emit(f"call {kind} {name}({', '.join(f'{kind} {arg}' for arg in args)})")
        if op in ("min", "max"):  # an undefined first argument stays undefined
            return select(compare("olt" if op == "min" else "ogt", args[1], args[0]), args[1], args[0])
        if op == "if":
            return select(compare("une", args[0]), args[1], args[2])
        if op in _COMPARISONS:
            truth = compare(_COMPARISONS[op], args[0], args[1])
        elif op == "not":
            truth = compare("oeq", args[0])
        else:
            truth = self.emit(f"{op} {flag} {compare('une', args[0])}, {compare('une', args[1])}")
        return select(truth, self.splat("1.0"), "zeroinitializer")
