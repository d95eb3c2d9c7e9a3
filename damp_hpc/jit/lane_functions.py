"""Choices and exponentials for real lanes. A *mask* is real lanes that hold 1 or 0."""

import math
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from damp_hpc.jit.lanes import _VECTOR, WIDTH, Lanes, Parts, _built_in, _every, _lowering, _multiply, _unpack

_INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)
# Adding this rounds to a whole number, which then stands in the lowest bits.
_ROUNDER = 1.5 * 2.0**52
# Exponentials stop at e to this, so that their products do not underflow.
_LEAST_LOGARITHM = -300.0


def _calling(name: str) -> Any:
    return _lowering(lambda builder, *operands: [_built_in(builder, name, *(parts[0] for parts in operands))])


def _larger(builder: Any, a: Parts, b: Parts) -> Parts:
    return [builder.select(builder.fcmp_ordered(">", a[0], b[0]), a[0], b[0])]


def _exponential(builder: Any, a: Parts) -> Parts:
    """With a = e ln 2 + r and |r| ≤ ½ ln 2, exp a is 2^e times Taylor's series of exp r."""
    x = _larger(builder, [_every(_LEAST_LOGARITHM)], a)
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
    return Lanes(False)(a), _calling("fabs")


@intrinsic
def with_sign(typing: Any, a: Any, b: Any) -> Any:
    """|a| with the sign of b."""
    return Lanes(False)(a, b), _calling("copysign")


@intrinsic
def larger(typing: Any, a: Any, b: Any) -> Any:
    """The larger of the two, and b if either is NaN."""
    return Lanes(False)(a, b), _lowering(_larger)


@intrinsic
def at_most(typing: Any, a: Any, b: Any) -> Any:
    """The mask of a ≤ b, which is 0 if either is NaN."""

    def emit(builder: Any, left: Parts, right: Parts) -> Parts:
        return [builder.select(builder.fcmp_ordered("<=", left[0], right[0]), _every(1.0), _every(0.0))]

    return Lanes(False)(a, b), _lowering(emit)


@intrinsic
def where(typing: Any, mask: Any, a: Any, b: Any) -> Any:
    """a where the mask is set, and b elsewhere."""

    def emit(builder: Any, chosen: Parts, first: Parts, second: Parts) -> Parts:
        return [builder.select(builder.fcmp_ordered("!=", chosen[0], _every(0.0)), first[0], second[0])]

    return Lanes(False)(mask, a, b), _lowering(emit)


@intrinsic
def any_above(typing: Any, a: Any, b: Any) -> Any:
    """Whether a ≤ b fails in any lane, as it does for NaN."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        left, right = (_unpack(context, builder, *own)[0] for own in zip(signature.args, values, strict=True))
        bits = builder.bitcast(builder.fcmp_unordered(">", left, right), ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(a, b), lower


@intrinsic
def exp(typing: Any, a: Any) -> Any:
    """e^a for a up to 709, to about 1e-11. It is never less than e^−300."""
    return Lanes(False)(a), _lowering(_exponential)
