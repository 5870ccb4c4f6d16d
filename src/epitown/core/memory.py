"""Prefetching: asking the processor to load memory ahead of its use.

In a large town, most of a run would otherwise be spent waiting for memory.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from epitown.core.jit import Array, inline


def _prefetch_address(typing_context: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        int32 = ir.IntType(32)
        function_type = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, int32, int32, int32])
        function = cgutils.get_or_insert_function(builder.module, function_type, "llvm.prefetch.p0")
        pointer = builder.inttoptr(arguments[0], cgutils.voidptr_t)
        for_reading = int32(0)
        every_cache_level = int32(3)
        as_data = int32(1)
        builder.call(function, [pointer, for_reading, every_cache_level, as_data])
        return context.get_dummy_value()

    return types.void(types.int64), generate


_prefetch = intrinsic(_prefetch_address)


@inline
def prefetch(array: Array, row: int) -> None:
    """Hints that a row of an array will soon be read. It changes no result, and the row need not exist."""
    _prefetch(int(array.ctypes.data) + row * array.strides[0])
