"""The inner loop of Gillespie's direct method as generated code, for a small model with one cell.

Which event comes next cannot be predicted, so a loop that branches on it stalls at every other event. This one is
branch-free: it keeps the state in registers and updates it by arithmetic alone.
"""

from itertools import pairwise

from episuite.models.compartments.compiler.codegen import FUNCTION_HEADER, IrWriter
from episuite.models.compartments.compiler.graph import ExpressionGraph, Term
from episuite.models.compartments.compiler.tallies import TallyTerms
from episuite.models.compartments.engine.stochastic.layout import (
    CLOCK_WIDTH,
    END,
    HAZARD,
    NEXT_VARIATE,
    NOW,
    ROUNDING_MARGIN,
    TOTALS,
    VARIATES,
)

MAX_CHANNELS = 24


def inner_loop_ir(
    graph: ExpressionGraph,
    propensities: list[Term],
    stoichiometry: list[dict[int, float]],
    guards: list[Term],
    rows: int,
    tallies: TallyTerms,
    shortfalls: list[Term],
) -> str:
    """A function of (time, state, clock, memory) that returns before the event that it cannot make."""
    cumulative = [graph.zero]
    for flux in propensities:
        cumulative.append(cumulative[-1] + flux)
    # The uniform draw reaches the graph as one more row of the state.
    uniform = graph.state(tallies.first + len(tallies.terms))
    threshold = uniform * ROUNDING_MARGIN * cumulative[-1]
    # The first and the last channel's effects are averaged. Each boundary between channels then adds half of their
    # difference, with the sign of the side that the draw falls on; a sign is much quicker to come by than a 1 or a 0.
    next_state = [
        graph.state(row) + (stoichiometry[0].get(row, 0) + stoichiometry[-1].get(row, 0)) / 2 for row in range(rows)
    ]
    for boundary, (earlier, later) in zip(cumulative[1:], pairwise(stoichiometry), strict=False):
        for row in earlier | later:
            if swap := earlier.get(row, 0) - later.get(row, 0):
                half = graph.apply("copysign", swap / 2, boundary - threshold)
                next_state[row] = next_state[row] + half if swap > 0 else next_state[row] - half

    writer, tested = IrWriter(graph, 1), [cumulative[-1].index, *(guard.index for guard in guards)]
    emit, needed = writer.emit, graph.dependencies([*tested, *(term.index for term in (*next_state, *shortfalls))])
    tallied = graph.dependencies([term.index for term in tallies.terms])
    writer.compute([index for index in sorted({*needed, *tallied}) if not graph.vertices[index].by_cell])
    addresses = [("%state", row) for row in range(rows)] + [("%out", entry) for entry in (NOW, HAZARD, NEXT_VARIATE)]
    initial = [writer.load(*address, by_cell=False) for address in addresses]
    end = writer.load("%out", END, by_cell=False)
    writer.lines += ["br label %test", "test:"]
    phis = [emit(f"phi double [{first}, %entry], [%next{k}, %event]") for k, first in enumerate(initial)]
    time, hazard, draw = phis[rows:]
    writer.values |= {graph.state(row).index: phis[row] for row in range(rows)}
    writer.compute([index for index in graph.dependencies(tested) if index not in writer.values])
    total, fault = writer.value(tested[0]), writer.guard(tested[1:], "false")
    integrated = emit(f"fmul double {total}, {emit(f'fsub double {end}, {time}')}")
    for failing in (
        f"ule double {integrated}, {hazard}",
        f"uge double {total}, 1.0e300",
        f"uge double {draw}, {VARIATES}.0",
    ):
        fault = emit(f"or i1 {fault}, {emit(f'fcmp {failing}')}")
    writer.lines += [f"br i1 {fault}, label %exit, label %event", "event:"]
    pair = emit(f"getelementptr double, ptr %out, i64 {emit(f'fptosi double {draw} to i64')}")
    writer.values[uniform.index] = writer.load(pair, CLOCK_WIDTH, by_cell=False)
    writer.compute([index for index in needed if index not in writer.values])
    nexts = [f"freeze double {writer.value(term.index)}" for term in next_state]
    event_time = emit(f"fadd double {time}, {emit(f'fdiv double {hazard}, {total}')}")
    nexts += [f"freeze double {event_time}"]
    # The tallies stay in memory: the next event does not wait for them.
    given = [event_time, *(writer.value(term.index) for term in shortfalls)]
    given += [writer.load("%out", TOTALS + tallies.first + k, by_cell=False) for k in range(len(tallies.terms))]
    writer.values |= {graph.state(row).index: value for row, value in enumerate(given, rows)}
    writer.compute([index for index in tallied if index not in writer.values])
    for entry, term in enumerate(tallies.terms, TOTALS + tallies.first):
        writer.lines.append(f"store double {writer.value(term.index)}, ptr {writer.address('%out', entry, False)}")
    nexts += [f"freeze double {writer.load(pair, CLOCK_WIDTH + 1, by_cell=False)}", f"fadd double {draw}, 2.0"]
    writer.lines += [*(f"%next{k} = {value}" for k, value in enumerate(nexts)), "br label %test", "exit:"]
    for value, address in zip(phis, addresses, strict=True):
        writer.lines.append(f"store double {value}, ptr {writer.address(*address, by_cell=False)}")
    return "\n".join([*sorted(writer.declarations), FUNCTION_HEADER, "entry:", *writer.lines, "ret i32 0", "}"])
