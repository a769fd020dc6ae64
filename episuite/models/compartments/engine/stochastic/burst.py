"""The exact engine's inner loop as generated code, for a small model with one group and one region.

Which event comes next cannot be predicted, so a loop that branches on it stalls at every other event. This one keeps
the state in registers and updates it by arithmetic alone.
"""

from itertools import pairwise

from episuite.models.compartments.compiler.codegen import HEADING, Writer
from episuite.models.compartments.compiler.graph import Graph, Term
from episuite.models.compartments.engine.stochastic.layout import CLOCK_WIDTH, DRAW, DRAWS, END, HAZARD, MARGIN, NOW

MAX_CHANNELS = 24


def burst_text(graph: Graph, fluxes: list[Term], effects: list[dict[int, float]], guards: list[Term], rows: int) -> str:
    """A function of (time, state, clock, memory) that returns before the event that it cannot make."""
    running = [graph.zero]
    for flux in fluxes:
        running.append(running[-1] + flux)
    # The uniform draw reaches the graph as one more row of the state.
    pick = graph.state(rows) * MARGIN * running[-1]
    # The first and the last channel's effects are averaged. Each boundary between channels then adds half of their
    # difference, with the sign of the side that the draw falls on; a sign is much quicker to come by than a 1 or a 0.
    following = [graph.state(row) + (effects[0].get(row, 0) + effects[-1].get(row, 0)) / 2 for row in range(rows)]
    for boundary, (earlier, later) in zip(running[1:], pairwise(effects), strict=False):
        for row in earlier | later:
            if swap := earlier.get(row, 0) - later.get(row, 0):
                half = graph.apply("copysign", swap / 2, boundary - pick)
                following[row] = following[row] + half if swap > 0 else following[row] - half

    writer, tested = Writer(graph, 1), [running[-1].index, *(guard.index for guard in guards)]
    emit, needed = writer.emit, graph.needed([*tested, *(term.index for term in following)])
    writer.compute([index for index in needed if not graph.vertices[index].by_cell])
    places = [("%state", row) for row in range(rows)] + [("%out", entry) for entry in (NOW, HAZARD, DRAW)]
    firsts = [writer.load(*place, by_cell=False) for place in places]
    end = writer.load("%out", END, by_cell=False)
    writer.lines += ["br label %test", "test:"]
    held = [emit(f"phi double [{first}, %entry], [%next{k}, %event]") for k, first in enumerate(firsts)]
    time, hazard, draw = held[rows:]
    writer.values |= {graph.state(row).index: held[row] for row in range(rows)}
    writer.compute([index for index in graph.needed(tested) if index not in writer.values])
    total, fault = writer.value(tested[0]), writer.guard(tested[1:], "false")
    passing = emit(f"fmul double {total}, {emit(f'fsub double {end}, {time}')}")
    for failing in (f"ule double {passing}, {hazard}", f"uge double {total}, 1.0e300", f"uge double {draw}, {DRAWS}.0"):
        fault = emit(f"or i1 {fault}, {emit(f'fcmp {failing}')}")
    writer.lines += [f"br i1 {fault}, label %exit, label %event", "event:"]
    pair = emit(f"getelementptr double, ptr %out, i64 {emit(f'fptosi double {draw} to i64')}")
    writer.values[graph.state(rows).index] = writer.load(pair, CLOCK_WIDTH, by_cell=False)
    writer.compute([index for index in needed if index not in writer.values])
    nexts = [f"freeze double {writer.value(term.index)}" for term in following]
    nexts += [f"fadd double {time}, {emit(f'fdiv double {hazard}, {total}')}"]
    nexts += [f"freeze double {writer.load(pair, CLOCK_WIDTH + 1, by_cell=False)}", f"fadd double {draw}, 2.0"]
    writer.lines += [*(f"%next{k} = {value}" for k, value in enumerate(nexts)), "br label %test", "exit:"]
    for value, place in zip(held, places, strict=True):
        writer.lines.append(f"store double {value}, ptr {writer.address(*place, by_cell=False)}")
    return "\n".join([*sorted(writer.declarations), HEADING, "entry:", *writer.lines, "ret i32 0", "}"])
