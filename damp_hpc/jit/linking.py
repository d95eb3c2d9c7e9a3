"""Calls from one kernel to another by address.

Numba copies a called kernel into its caller and optimises it again. By address, a driver is compiled once and serves
every specialisation of the kernel it calls, and a kernel that a problem does not need is never compiled.
"""

from collections.abc import Callable
from typing import Any

import numba
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload, register_jitable

from damp_hpc.jit.compiler import Function, kernel


def address_of(compiled: Any, *examples: Any) -> int:
    """Where the machine code of a kernel that returns nothing lies, for arguments of the examples' types."""
    signature = tuple(map(numba.typeof, examples))
    compiled.compile(signature)
    result = compiled.overloads[signature]
    return int(result.library.get_pointer_to_function(result.fndesc.llvm_func_name))


@intrinsic
def call(typing: Any, address: Any, arguments: Any) -> Any:
    """Call the kernel at `address` with a tuple of arguments, which must have the types that it was compiled for."""
    kinds = [types.unliteral(kind) for kind in arguments]

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        function = builder.inttoptr(values[0], context.call_conv.get_function_type(types.none, kinds).as_pointer())
        context.call_conv.call_function(builder, function, types.none, kinds, cgutils.unpack_tuple(builder, values[1]))
        return context.get_dummy_value()

    return types.none(address, arguments), lower


def specialised(*constants: object) -> Callable[[Function], Function]:
    """`kernel` for a closure over these constants. Each set of them gets a name, and so machine code, of its own."""

    def decorate(function: Function) -> Function:
        function.__qualname__ = "_".join([function.__name__, *map(str, constants)])
        return kernel(function)

    return decorate


def part(function: Function) -> Function:
    """A part of a kernel. Python cannot call its machine code, which spares the compiler a large wrapper."""
    return register_jitable(error_model="numpy", _nrt=False)(function)


def inlined(function: Function) -> Function:
    """A part of a kernel that is copied into every call, so that its constant arguments unroll its loops.

    It is compiled for those constants. LLVM first optimises a part on its own, and a loop of unknown length comes out
    of that marked as never to be unrolled again.
    """
    options = {"error_model": "numpy", "_nrt": False, "forceinline": True}
    overload(function, jit_options=options, strict=False, prefer_literal=True)(lambda *arguments: function)
    return function
