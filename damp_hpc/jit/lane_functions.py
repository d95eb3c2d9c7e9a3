"""Choices and powers for real lanes. A *mask* is real lanes that hold 1 or 0."""

import math
from typing import Any

from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

from damp_hpc.jit.lanes import _VECTOR, _ZERO, WIDTH, Lanes, Parts, _logarithm, _lowering, _multiply

_INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)
# Adding this rounds to a whole number, which then stands in the lowest bits.
_ROUNDER = 1.5 * 2.0**52
# Powers stop at e to this, so that their products do not underflow.
_LEAST_LOGARITHM = -300.0


def _every(number: float, kind: Any = _VECTOR) -> Any:
    return ir.Constant(kind, [number] * WIDTH)


def _built_in(name: str) -> Any:
    def emit(builder: Any, *operands: Parts) -> Parts:
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(operands))
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
        return [builder.call(function, [parts[0] for parts in operands])]

    return emit


def _larger(builder: Any, a: Parts, b: Parts) -> Parts:
    return [builder.select(builder.fcmp_ordered(">", a[0], b[0]), a[0], b[0])]


def _power(builder: Any, base: Parts, exponent: Parts) -> Parts:
    """With exponent · ln base = e ln 2 + r and |r| ≤ ½ ln 2, the power is 2^e times Taylor's series of exp r."""
    x = _larger(builder, [_every(_LEAST_LOGARITHM)], _multiply(builder, exponent, _logarithm(builder, base)))
    (shifted,) = _multiply(builder, x, [_every(1 / math.log(2))], [_every(_ROUNDER)])
    r = _multiply(builder, [builder.fsub(shifted, _every(_ROUNDER))], [_every(-math.log(2))], x)
    square = _multiply(builder, r, r)
    pairs = [
        _multiply(builder, r, [_every(1 / math.factorial(n + 1))], [_every(1 / math.factorial(n))])
        for n in range(8, -1, -2)
    ]
    series = pairs[0]
    for pair in pairs[1:]:
        series = _multiply(builder, series, square, pair)
    e = builder.add(builder.bitcast(shifted, _INTEGERS), _every(1023, _INTEGERS))
    return [builder.fmul(series[0], builder.bitcast(builder.shl(e, _every(52, _INTEGERS)), _VECTOR))]


@intrinsic
def absolute(typing: Any, a: Any) -> Any:
    return Lanes(False)(a), _lowering(_built_in("fabs"))


@intrinsic
def with_sign(typing: Any, a: Any, b: Any) -> Any:
    """|a| with the sign of b."""
    return Lanes(False)(a, b), _lowering(_built_in("copysign"))


@intrinsic
def larger(typing: Any, a: Any, b: Any) -> Any:
    """The larger of the two, and b if either is NaN."""
    return Lanes(False)(a, b), _lowering(_larger)


@intrinsic
def at_most(typing: Any, a: Any, b: Any) -> Any:
    """The mask of a ≤ b, which is 0 if either is NaN."""

    def emit(builder: Any, left: Parts, right: Parts) -> Parts:
        return [builder.select(builder.fcmp_ordered("<=", left[0], right[0]), _every(1.0), _ZERO)]

    return Lanes(False)(a, b), _lowering(emit)


@intrinsic
def where(typing: Any, mask: Any, a: Any, b: Any) -> Any:
    """a where the mask is set, and b elsewhere."""

    def emit(builder: Any, chosen: Parts, first: Parts, second: Parts) -> Parts:
        return [builder.select(builder.fcmp_ordered("!=", chosen[0], _ZERO), first[0], second[0])]

    return Lanes(False)(mask, a, b), _lowering(emit)


@intrinsic
def power(typing: Any, base: Any, exponent: Any) -> Any:
    """base^exponent for a positive base, to about 2e-11 times the exponent. It must be finite, and stops at 5e-131."""
    return Lanes(False)(base, exponent), _lowering(_power)
