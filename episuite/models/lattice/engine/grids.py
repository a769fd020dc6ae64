"""Passes over a band's byte grids and lists, many cells at a time."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from episuite.models.lattice.engine.layout import GATHERED, GROUPS, LARGEST_GROUP, TURNS, Bytes, Counts, Words
from episuite.native.kernel import inline, intrinsic, routine


@intrinsic
def _append_eight(_context: Any, out: Any, n: Any, row: Any, k: Any, low: Any, span: Any, base: Any, table: Any) -> Any:
    """One turn of `append`: compare eight states at once, and look up where the matches are. Returns their number."""

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        byte, word, index = ir.IntType(8), ir.IntType(32), given[1].type

        def eight(argument: int, start: Any, kind: Any) -> Any:
            array = context.make_array(signature.args[argument])(context, builder, given[argument])
            for edge in (0, 7) if context.enable_boundscheck else ():
                cgutils.do_boundscheck(context, builder, builder.add(start, index(edge)), array.nitems)
            return builder.bitcast(builder.gep(array.data, [start]), ir.VectorType(kind, 8).as_pointer())

        def spread(value: Any, kind: Any) -> Any:
            first = builder.insert_element(ir.VectorType(kind, 8)(None), builder.trunc(value, kind), word(0))
            return builder.shuffle_vector(first, first, ir.VectorType(word, 8)(None))

        states = builder.sub(builder.load(eight(2, given[3], byte), align=1), spread(given[4], byte))
        matches = builder.zext(builder.bitcast(builder.icmp_unsigned("<", states, spread(given[5], byte)), byte), index)
        places = builder.load(eight(7, builder.mul(matches, index(8)), byte), align=1)
        cells = builder.add(builder.zext(places, ir.VectorType(word, 8)), spread(given[6], word))
        builder.store(cells, eight(0, given[1], word), align=4)
        return builder.ctpop(matches)

    whole = types.intp
    return whole(out, whole, row, whole, whole, whole, whole, table), generate


@routine
def append(out: Words, count: int, row: Bytes, low: int, span: int, base: int, positions: Bytes) -> int:
    """List, as `base` + column, the cells in one of the `span` states from `low`. `out` needs eight spare places."""
    whole = len(row) // 8 * 8
    for k in range(0, whole, 8):
        count += _append_eight(out, count, row, k, low, span, base + k, positions)
    for k in range(whole, len(row)):
        out[count] = base + k
        count += low <= row[k] < low + span
    return count


@routine
def clear(grid: Bytes) -> None:
    for k in range(len(grid)):
        grid[k] = 0


@inline
def _pour(source: Bytes, target: Bytes) -> None:
    for k in range(len(source)):
        target[k] += source[k]
        source[k] = 0


@inline
def _copy(source: Bytes, target: Bytes) -> None:
    for k in range(len(source)):
        target[k] = source[k]


@routine
def wrap(grid: Bytes, rows: int, size: int, radius: int) -> None:
    """Move what was counted on the border to the cells that it stands for."""
    width = size + 2 * radius
    edge = radius * width
    _pour(grid[:edge], grid[rows * width :])
    _pour(grid[rows * width + edge :], grid[edge:])
    for start in range(edge, edge + rows * width, width):
        row = grid[start : start + width]
        _pour(row[:radius], row[size:])
        _pour(row[size + radius :], row[radius:])


@routine
def mirror(grid: Bytes, rows: int, size: int, radius: int) -> None:
    """Make the border show the cells that it stands for."""
    width = size + 2 * radius
    edge = radius * width
    for start in range(edge, edge + rows * width, width):
        row = grid[start : start + width]
        _copy(row[size : size + radius], row)
        _copy(row[radius : 2 * radius], row[size + radius :])
    _copy(grid[rows * width : rows * width + edge], grid)
    _copy(grid[edge : 2 * edge], grid[rows * width + edge :])


@routine
def count_groups(present: Bytes, infectious: Bytes, tally: Counts) -> None:
    """One vectorised pass for each size is quicker than one histogram: few sizes occur."""
    largest = np.uint8(0)
    for k in range(len(present)):
        together = np.uint8(present[k] + infectious[k])
        present[k], largest = together, max(largest, together)
    for size in range(1, int(largest) + 1):
        groups = 0
        for start in range(0, len(present), 2**15):
            block, found = present[start : start + 2**15], np.uint16(0)
            for k in range(len(block)):
                found = np.uint16(found + (block[k] == np.uint8(size)))
            groups += int(found)
        tally[GROUPS + min(size, LARGEST_GROUP) - 1] += groups
        tally[GATHERED] += size * groups
        tally[TURNS] += size * groups
