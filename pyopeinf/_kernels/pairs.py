"""Two floats in one vector register, so that a step serves both scores, or both counts, at once.

The compiler does not find this pairing by itself in a loop of table look-ups.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from pyopeinf._kernels.jit import INTERPRETED

_VECTOR = ir.VectorType(ir.DoubleType(), 2)
_LANES = [ir.Constant(ir.IntType(32), lane) for lane in range(2)]


class _PairType(types.Type):
    def __init__(self) -> None:
        super().__init__("pyopeinf_pair")


@register_model(_PairType)
class _PairModel(models.PrimitiveModel):
    def __init__(self, manager: Any, pair_type: Any) -> None:
        super().__init__(manager, pair_type, _VECTOR)


_PAIR = _PairType()


def _address(context: Any, builder: Any, table_type: Any, table: Any, *place: Any) -> Any:
    assert table_type == types.float64[:, ::1]
    array = context.make_array(table_type)(context, builder, table)
    first = cgutils.get_item_pointer(
        context, builder, table_type, array, place, boundscheck=context.enable_boundscheck
    )
    return builder.bitcast(first, _VECTOR.as_pointer())


@intrinsic
def _pair(typing_context: Any, left: Any, right: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.Constant(_VECTOR, ir.Undefined)
        for lane, value in zip(_LANES, arguments, strict=True):
            vector = builder.insert_element(vector, value, lane)
        return vector

    return _PAIR(types.float64, types.float64), generate


@intrinsic
def _load_pair(typing_context: Any, table: Any, row: Any, column: Any) -> Any:
    """table[row, column : column + 2]."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, table, *arguments), align=8)

    return _PAIR(table, types.intp, types.intp), generate


@intrinsic
def _store_pair(typing_context: Any, table: Any, row: Any, column: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[-1], _address(context, builder, table, *arguments[:-1]), align=8)

    return types.void(table, types.intp, types.intp, _PAIR), generate


@intrinsic
def _add(typing_context: Any, left: Any, right: Any) -> Any:
    return _PAIR(_PAIR, _PAIR), lambda context, builder, _, both: builder.fadd(*both)


@intrinsic
def _multiply(typing_context: Any, left: Any, right: Any) -> Any:
    return _PAIR(_PAIR, _PAIR), lambda context, builder, _, both: builder.fmul(*both)


def _plain_pair(left: float, right: float) -> Any:
    return np.array([left, right], np.float64)


def _plain_load(table: Any, row: int, column: int) -> Any:
    return table[row, column:][:2].copy()


def _plain_store(table: Any, row: int, column: int, value: Any) -> None:
    table[row, column:][:2] = value


pair: Any = _plain_pair if INTERPRETED else _pair
load_pair: Any = _plain_load if INTERPRETED else _load_pair
store_pair: Any = _plain_store if INTERPRETED else _store_pair
add: Any = np.add if INTERPRETED else _add
multiply: Any = np.multiply if INTERPRETED else _multiply
