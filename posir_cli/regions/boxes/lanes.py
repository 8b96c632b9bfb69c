"""A vector of float32 lanes for numba, which LLVM maps to whatever SIMD the processor has.

Automatic vectorisation spills the grid filter's running extremes to memory at every step, and
leaves short rows to scalar code. These few operations keep them in registers.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

from posir_cli.arrays import Floats32
from posir_cli.numerics.jit import kernel

LANES = 16
_VECTOR = ir.VectorType(ir.FloatType(), LANES)


class LanesType(types.Type):
    """numba's type for a vector of `LANES` float32 values."""

    def __init__(self) -> None:
        super().__init__(name="posir_lanes")


_lanes = LanesType()


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.bitcast(builder.gep(data, [args[1]]), _VECTOR.as_pointer())


def _load(typing: Any, array: Any, index: Any) -> Any:
    """The lanes that start at a flat index of a contiguous float32 array. Nothing is checked."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=4)

    return _lanes(array, types.intp), emit


def _store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    """Write the lanes of `value` from a flat index on. Nothing is checked."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, signature, args), align=4)
        return context.get_dummy_value()

    return types.void(array, types.intp, _lanes), emit


def _splat(typing: Any, value: Any) -> Any:
    """A vector with `value` in every lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        index = ir.IntType(32)
        one = builder.insert_element(ir.Constant(_VECTOR, None), args[0], index(0))
        return builder.shuffle_vector(one, one, ir.Constant(ir.VectorType(index, LANES), None))

    return _lanes(types.float32), emit


def _above(typing: Any, left: Any, right: Any) -> Any:
    """A bit for each lane in which `left` is the larger."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered(">", *args), ir.IntType(LANES))
        return builder.zext(bits, ir.IntType(64))

    return types.int64(_lanes, _lanes), emit


def _binary(operation: Callable[[Any, Any, Any], Any]) -> Any:
    def define(typing: Any, left: Any, right: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return operation(builder, *args)

        return _lanes(_lanes, _lanes), emit

    return intrinsic(define)


load: Any = intrinsic(_load)
store: Any = intrinsic(_store)
splat: Any = intrinsic(_splat)
above: Any = intrinsic(_above)
add = _binary(lambda builder, a, b: builder.fadd(a, b))
subtract = _binary(lambda builder, a, b: builder.fsub(a, b))
multiply = _binary(lambda builder, a, b: builder.fmul(a, b))
minimum = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
maximum = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))


@kernel
def aligned(vectors: int) -> Floats32:
    """Return zeros for so many `vectors` of lanes, none of which straddles two cache lines."""
    spare = np.zeros((vectors + 1) * LANES, np.float32)
    skip = -np.int64(spare.ctypes.data // 4) % LANES
    return spare[skip : skip + vectors * LANES]
