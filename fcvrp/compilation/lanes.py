"""A test of many numbers at once, which LLVM would not vectorize by itself."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 16


@intrinsic
def sums_below(
    _: Any, left: Any, left_row: Any, right: Any, right_row: Any, first: Any, limit: Any
) -> Any:
    """A bit for each of `LANES` columns from `first`: whether two rows add up to less than `limit`.

    The matrices hold floats of either width. No index is checked.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        doubles = ir.VectorType(ir.DoubleType(), LANES)

        def load(place: int) -> Any:
            kind = signature.args[place]
            array = context.make_array(kind)(context, builder, values[place])
            start = cgutils.get_item_pointer(
                context, builder, kind, array, [values[place + 1], values[4]]
            )
            lanes = ir.VectorType(context.get_data_type(kind.dtype), LANES)
            loaded = builder.load(builder.bitcast(start, lanes.as_pointer()), align=4)
            return loaded if lanes == doubles else builder.fpext(loaded, doubles)

        limits = ir.Constant(doubles, ir.Undefined)
        for lane in range(LANES):
            limits = builder.insert_element(limits, values[5], ir.IntType(32)(lane))
        below = builder.fcmp_ordered("<", builder.fadd(load(0), load(2)), limits)
        return builder.zext(builder.bitcast(below, ir.IntType(LANES)), ir.IntType(64))

    index = types.int64
    return index(left, index, right, index, index, types.float64), generate
