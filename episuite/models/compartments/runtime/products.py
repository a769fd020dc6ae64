"""Matrix products on parts of flat arrays.

BLAS is not used: its call costs more than a small model's whole product, it repacks a constant matrix at
every call, and its own threads would compete with ours.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import carray, types
from numba.core import cgutils

from episuite.core.arrays import Array
from episuite.models.compartments.runtime.layout import COUPLED, DENSE, PACKED, PANEL, SPARSE, SUM
from episuite.native.kernel import callback, inline, intrinsic, routine

Block = tuple[Array, int, int]
"""An array, where a matrix starts in it, and the distance between its rows."""


def _tile(rows: int, vectors: int, lanes: int) -> Callable[..., Any]:
    """A register-blocked microkernel: `rows` by `vectors * lanes` entries of a product, at a row and column."""
    vector = ir.VectorType(ir.DoubleType(), lanes)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        top, left, inner = arguments[3:]

        def pointer(which: int, row: Any, column: Any, width: int) -> Any:
            array, start, stride = cgutils.unpack_tuple(builder, arguments[which])
            array = context.make_array(signature.args[which][0])(context, builder, array)
            index = builder.add(builder.add(start, column), builder.mul(row, stride))
            for edge in (0, width - 1) if context.enable_boundscheck else ():
                cgutils.do_boundscheck(context, builder, builder.add(index, index.type(edge)), array.nitems)
            return builder.gep(array.data, [index])

        def plus(value: Any, offset: int) -> Any:
            return builder.add(value, value.type(offset))

        def as_vector(address: Any) -> Any:
            return builder.bitcast(address, vector.as_pointer())

        fused = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(vector, [vector] * 3), f"llvm.fmuladd.v{lanes}f64"
        )
        zeros = ir.Constant(ir.VectorType(ir.IntType(32), lanes), None)
        sums = {(i, j): cgutils.alloca_once_value(builder, vector(None)) for i in range(rows) for j in range(vectors)}
        with cgutils.for_range(builder, inner) as loop:
            right = [
                builder.load(as_vector(pointer(2, loop.index, plus(left, j * lanes), lanes)), align=8)
                for j in range(vectors)
            ]
            for i in range(rows):
                entry = builder.insert_element(
                    vector(None), builder.load(pointer(1, plus(top, i), loop.index, 1)), ir.IntType(32)(0)
                )
                splat = builder.shuffle_vector(entry, entry, zeros)
                for j in range(vectors):
                    builder.store(builder.call(fused, [splat, right[j], builder.load(sums[i, j])]), sums[i, j])
        for (i, j), total in sums.items():
            builder.store(
                builder.load(total), as_vector(pointer(0, plus(top, i), plus(left, j * lanes), lanes)), align=8
            )

    def tile(_context: Any, out: Any, a: Any, b: Any, top: Any, left: Any, inner: Any) -> Any:
        blocks = [types.Tuple([block[0], types.intp, types.intp]) for block in (out, a, b)]
        return types.void(*blocks, types.intp, types.intp, types.intp), generate

    return intrinsic(tile)


_tile_4x12, _tile_1x16, _tile_1x4, _tile_1x1 = _tile(4, 3, 4), _tile(1, 4, 4), _tile(1, 1, 4), _tile(1, 1, 1)


@inline
def _row_product(out: Block, a: Block, b: Block, row: int, inner: int, columns: int) -> None:
    """One row of `out = a @ b`. The last tile overlaps the one before it, so edges need no code of their own."""
    if columns >= 16:
        for left in range(0, columns, 16):
            _tile_1x16(out, a, b, row, min(left, columns - 16), inner)
    elif columns >= 4:
        for left in range(0, columns, 4):
            _tile_1x4(out, a, b, row, min(left, columns - 4), inner)
    else:
        for left in range(columns):
            _tile_1x1(out, a, b, row, left, inner)


@inline
def matmul(out: Block, a: Block, b: Block, rows: int, inner: int, columns: int) -> None:
    """`out = a @ b`, where `out` shares no memory with the others."""
    if rows >= 4 and columns >= 12:
        for left in range(0, columns, 12):
            for top in range(0, rows, 4):
                _tile_4x12(out, a, b, min(top, rows - 4), min(left, columns - 12), inner)
    else:
        for row in range(rows):
            _row_product(out, a, b, row, inner, columns)


@routine
def sum_of(values: Array) -> float:
    a = b = c = d = 0.0
    for k in range(len(values) // 4):
        a, b, c, d = a + values[4 * k], b + values[4 * k + 1], c + values[4 * k + 2], d + values[4 * k + 3]
    for k in range(len(values) // 4 * 4, len(values)):
        a += values[k]
    return (a + b) + (c + d)


@inline
def add(target: Array, source: Array, count: int) -> None:
    for k in range(count):
        target[k] += source[k]


@inline
def copy(target: Array, source: Array, count: int) -> None:
    for k in range(count):
        target[k] = source[k]


@routine
def _axis_sums(out: Array, values: Array, count: int, length: int, width: int) -> None:
    for start in range(0, count * length * width, length * width):
        first = out[start:]
        if width == 1:
            first[:length] = sum_of(values[start : start + length])
            continue
        copy(first, values[start:], width)
        for k in range(1, length):
            add(first, values[start + k * width :], width)
        for k in range(1, length):
            copy(first[k * width :], first, width)


@routine
def _sparse_product(out: Array, values: Array, matrix: Array, count: int, length: int) -> None:
    for start in range(0, count * length, length):
        row, position = values[start : start + length], 0
        for i in range(length):
            entries, total = matrix[position + 1 : position + 1 + 2 * int(matrix[position])], 0.0
            for k in range(len(entries) // 2):
                total += entries[2 * k] * row[int(entries[2 * k + 1])]
            out[start + i] = total
            position += 1 + len(entries)


@callback(types.void(types.CPointer(types.float64), *[types.intp] * 9))
def mix(
    start: Any,
    size: int,
    kind: int,
    couples: int,
    out: int,
    values: int,
    matrix: int,
    count: int,
    length: int,
    width: int,
) -> None:
    """Apply an operator to the middle axis of `count` by `length` by `width` values. Positions are in memory."""
    memory = carray(start, size)
    if couples and not memory[COUPLED]:
        memory[out : out + count * length * width] = 0.0
    elif kind == SUM:
        _axis_sums(memory[out:], memory[values:], count, length, width)
    elif kind == SPARSE:
        _sparse_product(memory[out:], memory[values:], memory[matrix:], count, length)
    elif kind == PACKED:
        for left in range(0, length, PANEL):
            target, panel = (memory, out + min(left, length - PANEL), length), (memory, matrix + left * length, PANEL)
            matmul(target, (memory, values, length), panel, count, length, PANEL)
    elif kind == DENSE and width == 1:
        matmul((memory, out, length), (memory, values, length), (memory, matrix, length), count, length, length)
    else:
        for skip in range(0, count * length * width, length * width):
            matmul(
                (memory, out + skip, width),
                (memory, matrix, length),
                (memory, values + skip, width),
                length,
                length,
                width,
            )
