"""Tests of many numbers at once, which LLVM would not vectorize by itself.

Each looks at `LANES` columns of a matrix's row, from `first` on, and returns a bit for each.
No index is checked.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 16
_INDEX = types.int64


@intrinsic
def sums_below(
    _: Any, left: Any, left_row: Any, right: Any, right_row: Any, first: Any, limit: Any
) -> Any:
    """Where a row of doubles and one of singles add up to less than `limit`."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        doubles = _load(context, builder, left, values[0], values[1], values[4])
        singles = _load(context, builder, right, values[2], values[3], values[4])
        sums = builder.fadd(doubles, builder.fpext(singles, doubles.type))
        return _bits(builder, builder.fcmp_ordered("<", sums, _spread(builder, values[5])))

    return _INDEX(left, _INDEX, right, _INDEX, _INDEX, types.float64), generate


@intrinsic
def cheaper_subsets(
    _: Any, costs: Any, masks: Any, row: Any, first: Any, limit: Any, mask: Any
) -> Any:
    """Where `costs` are at most `limit`, and the 32-bit `masks` have no bit that `mask` lacks."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        prices = _load(context, builder, costs, values[0], *values[2:4])
        sets = _load(context, builder, masks, values[1], *values[2:4])
        cheaper = builder.fcmp_ordered("<=", prices, _spread(builder, values[4]))
        within = builder.icmp_unsigned("==", builder.and_(sets, _spread(builder, values[5])), sets)
        return _bits(builder, builder.and_(cheaper, within))

    return _INDEX(costs, masks, _INDEX, _INDEX, types.float64, types.int32), generate


def _load(context: Any, builder: Any, kind: Any, matrix: Any, row: Any, first: Any) -> Any:
    array = context.make_array(kind)(context, builder, matrix)
    start = cgutils.get_item_pointer(context, builder, kind, array, [row, first])
    lanes = ir.VectorType(context.get_data_type(kind.dtype), LANES)
    return builder.load(builder.bitcast(start, lanes.as_pointer()), align=4)


def _spread(builder: Any, value: Any) -> Any:
    lanes = ir.Constant(ir.VectorType(value.type, LANES), ir.Undefined)
    for lane in range(LANES):
        lanes = builder.insert_element(lanes, value, ir.IntType(32)(lane))
    return lanes


def _bits(builder: Any, truths: Any) -> Any:
    return builder.zext(builder.bitcast(truths, ir.IntType(LANES)), ir.IntType(64))
