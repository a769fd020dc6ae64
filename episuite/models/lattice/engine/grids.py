"""SIMD passes over a band's byte grids and lists."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from episuite.models.lattice.engine.layout import (
    GROUP_MEMBERS,
    GROUPS,
    MAX_GROUP_SIZE,
    PERSON_ROUNDS,
    Bytes,
    Counts,
    UInt32s,
)
from episuite.native.kernel import inline, intrinsic, routine


@intrinsic
def _compress_eight(
    _context: Any, out: Any, n: Any, row: Any, k: Any, low: Any, span: Any, base: Any, table: Any
) -> Any:
    """One SIMD iteration of `compress`: compare eight states, and look up where the matches are. Returns how many."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        i8, i32, index = ir.IntType(8), ir.IntType(32), arguments[1].type

        def lanes_at(argument: int, start: Any, lane_type: Any) -> Any:
            array = context.make_array(signature.args[argument])(context, builder, arguments[argument])
            for edge in (0, 7) if context.enable_boundscheck else ():
                cgutils.do_boundscheck(context, builder, builder.add(start, index(edge)), array.nitems)
            return builder.bitcast(builder.gep(array.data, [start]), ir.VectorType(lane_type, 8).as_pointer())

        def splat(value: Any, lane_type: Any) -> Any:
            first = builder.insert_element(ir.VectorType(lane_type, 8)(None), builder.trunc(value, lane_type), i32(0))
            return builder.shuffle_vector(first, first, ir.VectorType(i32, 8)(None))

        states = builder.sub(builder.load(lanes_at(2, arguments[3], i8), align=1), splat(arguments[4], i8))
        matches = builder.zext(builder.bitcast(builder.icmp_unsigned("<", states, splat(arguments[5], i8)), i8), index)
        offsets = builder.load(lanes_at(7, builder.mul(matches, index(8)), i8), align=1)
        cells = builder.add(builder.zext(offsets, ir.VectorType(i32, 8)), splat(arguments[6], i32))
        builder.store(cells, lanes_at(0, arguments[1], i32), align=4)
        return builder.ctpop(matches)

    intp = types.intp
    return intp(out, intp, row, intp, intp, intp, intp, table), generate


@routine
def compress(out: UInt32s, count: int, row: Bytes, low: int, span: int, base: int, positions: Bytes) -> int:
    """Stream compaction: list, as `base` + column, the cells in the `span` states from `low`. `out` needs 8 spare."""
    simd_end = len(row) // 8 * 8
    for k in range(0, simd_end, 8):
        count += _compress_eight(out, count, row, k, low, span, base + k, positions)
    for k in range(simd_end, len(row)):
        out[count] = base + k
        count += low <= row[k] < low + span
    return count


@routine
def clear(grid: Bytes) -> None:
    for k in range(len(grid)):
        grid[k] = 0


@inline
def _transfer(source: Bytes, target: Bytes) -> None:
    for k in range(len(source)):
        target[k] += source[k]
        source[k] = 0


@inline
def _copy(source: Bytes, target: Bytes) -> None:
    for k in range(len(source)):
        target[k] = source[k]


@routine
def fold_ghost_cells(grid: Bytes, rows: int, size: int, radius: int) -> None:
    """Add the counts in the ghost cells to the cells that they stand for, and zero them."""
    width = size + 2 * radius
    edge = radius * width
    _transfer(grid[:edge], grid[rows * width :])
    _transfer(grid[rows * width + edge :], grid[edge:])
    for start in range(edge, edge + rows * width, width):
        row = grid[start : start + width]
        _transfer(row[:radius], row[size:])
        _transfer(row[size + radius :], row[radius:])


@routine
def fill_ghost_cells(grid: Bytes, rows: int, size: int, radius: int) -> None:
    """Periodic boundary: copy into each ghost cell the cell that it stands for."""
    width = size + 2 * radius
    edge = radius * width
    for start in range(edge, edge + rows * width, width):
        row = grid[start : start + width]
        _copy(row[size : size + radius], row)
        _copy(row[radius : 2 * radius], row[size + radius :])
    _copy(grid[rows * width : rows * width + edge], grid)
    _copy(grid[edge : 2 * edge], grid[rows * width + edge :])


@routine
def count_groups(present: Bytes, infectious: Bytes, record: Counts) -> None:
    """One vectorised pass for each size is quicker than one histogram: few sizes occur."""
    largest = np.uint8(0)
    for k in range(len(present)):
        members = np.uint8(present[k] + infectious[k])
        present[k], largest = members, max(largest, members)
    for size in range(1, int(largest) + 1):
        groups = 0
        for start in range(0, len(present), 2**15):
            block, matches = present[start : start + 2**15], np.uint16(0)
            for k in range(len(block)):
                matches = np.uint16(matches + (block[k] == np.uint8(size)))
            groups += int(matches)
        record[GROUPS + min(size, MAX_GROUP_SIZE) - 1] += groups
        record[GROUP_MEMBERS] += size * groups
        record[PERSON_ROUNDS] += size * groups
