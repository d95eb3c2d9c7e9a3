"""A Numba type that holds eight real or complex numbers in SIMD registers.

The hot loops do small complex linear algebra at many independent points (quadrature nodes, roots). LLVM will not
vectorise across such points by itself, so kernels say it outright: they read like scalar code, and every value
holds WIDTH points. `+`, `-` and `*` work between lanes and with scalars.

In memory, lanes live in contiguous float64 arrays addressed in rows of WIDTH numbers. A complex value takes two rows:
the real parts, then the imaginary parts.

Without AVX-512 a value fills two registers, and a kernel with many live values runs out of them. Such a kernel takes
each row in `STRIPS`, of one register each: what it loads from a `strip` has only those lanes.
"""

import operator
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from damp_hpc.common.arrays import Floats

WIDTH = 8
_FEATURES = numba.config.CPU_FEATURES
STRIPS = 1 if "+avx512f" in (binding.get_host_cpu_features().flatten() if _FEATURES is None else _FEATURES) else 2
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)

# The real part and, for a complex value, the imaginary part, as LLVM values.
Parts = list[Any]


def aligned(rows: int, allocate: Callable[[int], Floats] = np.zeros) -> Floats:
    """Storage for `rows` rows of lanes, starting on a cache line. With `np.empty`, what stays unused costs nothing."""
    spare = allocate((rows + 1) * WIDTH)
    first = -spare.ctypes.data % (8 * WIDTH) // 8
    return spare[first : first + rows * WIDTH]


class Lanes(types.Type):
    """The Numba type of `width` real or complex numbers."""

    def __init__(self, is_complex: bool, width: int = WIDTH) -> None:
        self.is_complex, self.width = is_complex, width
        super().__init__(name=f"{'complex' if is_complex else 'real'}_lanes_{width}")


class Rows(types.Type):
    """The Numba type of a pointer to rows of `width` numbers, which start `stride` numbers apart."""

    def __init__(self, width: int, stride: int) -> None:
        self.width, self.stride = width, stride
        super().__init__(name=f"rows_{width}_{stride}")


def _vector(width: int) -> Any:
    return ir.VectorType(ir.DoubleType(), width)


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Lanes) -> None:
        vector = _vector(kind.width)
        super().__init__(manager, kind, ir.LiteralStructType([vector, vector]) if kind.is_complex else vector)


@register_model(Rows)
class _RowsModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Rows) -> None:
        super().__init__(manager, kind, ir.DoubleType().as_pointer())


def _is_complex(kind: Any) -> bool:
    return kind.is_complex if isinstance(kind, Lanes) else isinstance(kind, types.Complex)


def _width(*kinds: Any) -> int:
    """That of the lanes or rows among these types, which must agree."""
    (width,) = {kind.width for kind in kinds if isinstance(kind, Lanes | Rows)} or {WIDTH}
    return width


def _every(number: float, kind: Any = _VECTOR) -> Any:
    return ir.Constant(kind, [number] * kind.count)


def _built_in(builder: Any, name: str, *operands: Any) -> Any:
    """Call one of LLVM's functions on vectors."""
    vector = operands[0].type
    kind = ir.FunctionType(vector, [vector] * len(operands))
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{vector.count}f64")
    return builder.call(function, operands)


def _unpack(context: Any, builder: Any, kind: Any, value: Any, width: int = WIDTH) -> Parts:
    if _is_complex(kind):
        parts = [builder.extract_value(value, 0), builder.extract_value(value, 1)]
    else:
        parts = [value if isinstance(kind, Lanes) else context.cast(builder, value, kind, types.float64)]
    if isinstance(kind, Lanes):
        return parts
    zero, first, everywhere = _every(0.0, _vector(width)), ir.IntType(32)(0), ir.VectorType(ir.IntType(32), width)
    return [
        builder.shuffle_vector(builder.insert_element(zero, part, first), zero, _every(0, everywhere)) for part in parts
    ]


def _pack(builder: Any, parts: Parts) -> Any:
    return cgutils.make_anonymous_struct(builder, parts) if len(parts) == 2 else parts[0]


def _lowering(emit: Callable[..., Parts]) -> Callable[..., Any]:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        width = _width(*signature.args)
        operands = [_unpack(context, builder, *own, width) for own in zip(signature.args, values, strict=True)]
        return _pack(builder, emit(builder, *operands))

    return lower


def _add(builder: Any, a: Parts, b: Parts) -> Parts:
    return [builder.fadd(x, y) for x, y in zip(a, b, strict=False)] + a[len(b) :] + b[len(a) :]


def _subtract(builder: Any, a: Parts, b: Parts) -> Parts:
    return _add(builder, a, [builder.fneg(part) for part in b])


def _multiply(builder: Any, a: Parts, b: Parts, addend: Parts | None = None) -> Parts:
    total = dict(enumerate(addend or []))
    for i, x in enumerate(a):
        for j, y in enumerate(b):
            part, factor = (i + j) % 2, builder.fneg(x) if i + j == 2 else x
            total[part] = (
                _built_in(builder, "fmuladd", factor, y, total[part]) if part in total else builder.fmul(factor, y)
            )
    return [total[part] for part in range(len(total))]


def _real_product(builder: Any, a: Parts, b: Parts, addend: Parts | None = None) -> Parts:
    """Re(a conj(b)), plus the addend."""
    for x, y in zip(a, b, strict=False):
        addend = _multiply(builder, [x], [y], addend)
    return addend or []


def _conjugate(builder: Any, a: Parts) -> Parts:
    return [a[0], builder.fneg(a[1])]


def _reciprocal(builder: Any, a: Parts) -> Parts:
    tiny, one = (_every(number, a[0].type) for number in (1e-300, 1.0))
    return _multiply(builder, _conjugate(builder, a), [builder.fdiv(one, _real_product(builder, a, a, [tiny])[0])])


def _define_operator(symbol: Any, emit: Callable[..., Parts]) -> None:
    @type_callable(symbol)
    def _typing(context: Any) -> Any:
        def result(a: Any, b: Any) -> Lanes | None:
            ours = isinstance(a, Lanes) or isinstance(b, Lanes)
            return Lanes(_is_complex(a) or _is_complex(b), _width(a, b)) if ours else None

        return result

    for operands in ((Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes)):
        lower_builtin(symbol, *operands)(_lowering(emit))


_define_operator(operator.add, _add)
_define_operator(operator.sub, _subtract)
_define_operator(operator.mul, _multiply)


@intrinsic
def splat(typing: Any, scalar: Any) -> Any:
    """The scalar in every lane."""
    return Lanes(_is_complex(scalar))(scalar), _lowering(lambda builder, parts: parts)


@intrinsic
def splat_for(typing: Any, array: Any, scalar: Any) -> Any:
    """The scalar in as many lanes as `load` takes from this array or strip."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _pack(builder, _unpack(context, builder, scalar, values[1], _width(array)))

    return Lanes(_is_complex(scalar), _width(array))(array, scalar), lower


@intrinsic
def fma(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a b + c."""
    return Lanes(any(map(_is_complex, (a, b, c))), _width(a, b, c))(a, b, c), _lowering(_multiply)


@intrinsic
def inner(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """Re(a conj(b)) + c, for real c."""
    return Lanes(False, _width(a, b, c))(a, b, c), _lowering(_real_product)


@intrinsic
def conj(typing: Any, a: Any) -> Any:
    return a(a), _lowering(_conjugate)


@intrinsic
def reciprocal(typing: Any, a: Any) -> Any:
    """1/a for complex a, and 0 where a is 0."""
    return a(a), _lowering(_reciprocal)


@intrinsic
def join(typing: Any, re: Any, im: Any) -> Any:
    """re + i im, from real lanes or scalars."""
    return Lanes(True, _width(re, im))(re, im), _lowering(lambda builder, first, second: first + second)


@intrinsic
def real(typing: Any, a: Any) -> Any:
    return Lanes(False, a.width)(a), _lowering(lambda builder, parts: parts[:1])


@intrinsic
def imag(typing: Any, a: Any) -> Any:
    return Lanes(False, a.width)(a), _lowering(lambda builder, parts: parts[1:])


@intrinsic
def divide(typing: Any, a: Any, b: Any) -> Any:
    """a/b for real b."""

    def emit(builder: Any, top: Parts, bottom: Parts) -> Parts:
        return [builder.fdiv(x, *bottom) for x in top]

    return Lanes(_is_complex(a), _width(a, b))(a, b), _lowering(emit)


@intrinsic
def magnitude(typing: Any, a: Any) -> Any:
    """|Re a| + |Im a|."""

    def emit(builder: Any, parts: Parts) -> Parts:
        return [builder.fadd(*(_built_in(builder, "fabs", part) for part in parts))]

    return Lanes(False, a.width)(a), _lowering(emit)


def _logarithm(builder: Any, a: Parts) -> Parts:
    """With a = 2^e m and m between √½ and √2, ln a = e ln 2 + 2 atanh((m − 1)/(m + 1))."""
    vector = a[0].type
    integers = ir.VectorType(ir.IntType(64), vector.count)

    def every(number: float, kind: Any = vector) -> Any:
        return _every(number, kind)

    bits = builder.bitcast(a[0], integers)
    e = builder.ashr(builder.sub(bits, every(int(np.sqrt(0.5).view(np.int64)), integers)), every(52, integers))
    m = builder.bitcast(builder.sub(bits, builder.shl(e, every(52, integers))), vector)
    z = builder.fdiv(builder.fsub(m, every(1.0)), builder.fadd(m, every(1.0)))
    square, series = builder.fmul(z, z), [every(2 / 11)]
    for odd in (9, 7, 5, 3, 1):
        series = _multiply(builder, series, [square], [every(2 / odd)])
    exponent = builder.sitofp(builder.trunc(e, ir.VectorType(ir.IntType(32), vector.count)), vector)
    return _multiply(builder, series, [z], [builder.fmul(exponent, every(float(np.log(2))))])


@intrinsic
def log(typing: Any, a: Any) -> Any:
    """The natural logarithm of positive real lanes, to about 1e-11."""
    return a(a), _lowering(_logarithm)


@intrinsic(prefer_literal=True)
def local_rows(typing: Any, count: Any) -> Any:
    """So many rows on the stack, for `load` and `store`. The compiler may keep them in registers."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rows = cgutils.alloca_once(builder, ir.ArrayType(_VECTOR, count.literal_value), zfill=False)
        return builder.bitcast(rows, ir.DoubleType().as_pointer())

    return types.CPointer(types.float64)(count), lower


def _data(context: Any, builder: Any, kind: Any, array: Any) -> Any:
    return context.make_array(kind)(context, builder, array).data if isinstance(kind, types.Array) else array


@intrinsic
def strip(typing: Any, array: Any, number: Any) -> Any:
    """One of the `STRIPS` of every row of this array, for `load` and `store`."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        which = context.cast(builder, values[1], number, types.intp)
        return builder.gep(_data(context, builder, array, values[0]), [builder.mul(which, which.type(WIDTH // STRIPS))])

    return Rows(WIDTH // STRIPS, WIDTH)(array, number), lower


@intrinsic
def narrow_rows(typing: Any, array: Any) -> Any:
    """Scratch memory, as rows that are as wide as one strip."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _data(context, builder, array, values[0])

    return Rows(WIDTH // STRIPS, WIDTH // STRIPS)(array), lower


def _rows(context: Any, builder: Any, signature: Any, values: Any, count: int) -> list[Any]:
    kind = signature.args[0]
    width, data = _width(kind), _data(context, builder, kind, values[0])
    step, row = getattr(kind, "stride", WIDTH) // width, context.cast(builder, values[1], signature.args[1], types.intp)
    first = builder.gep(builder.bitcast(data, _vector(width).as_pointer()), [builder.mul(row, row.type(step))])
    return [builder.gep(first, [row.type(step * offset)]) for offset in range(count)]


def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    rows = _rows(context, builder, signature, values, 1 + signature.return_type.is_complex)
    return _pack(builder, [builder.load(row, align=8) for row in rows])


@intrinsic
def load(typing: Any, array: Any, row: Any) -> Any:
    """The complex lanes in this row and the next."""
    return Lanes(True, _width(array))(array, row), _load


@intrinsic
def load_real(typing: Any, array: Any, row: Any) -> Any:
    return Lanes(False, _width(array))(array, row), _load


@intrinsic
def prefetch(typing: Any, array: Any, row: Any) -> Any:
    """Ask for this row to be brought into the second-level cache. It need not exist."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = builder.bitcast(_rows(context, builder, signature, values, 1)[0], cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch")
        builder.call(function, [address, *map(cgutils.int32_t, (0, 2, 1))])
        return context.get_dummy_value()

    return types.none(array, row), lower


@intrinsic
def store(typing: Any, array: Any, row: Any, value: Any) -> Any:
    """Write lanes, or a scalar in every lane, to this row. A complex value takes the next row too."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        parts = _unpack(context, builder, value, values[2], _width(array))
        for part, address in zip(parts, _rows(context, builder, signature, values, len(parts)), strict=True):
            builder.store(part, address, align=8)
        return context.get_dummy_value()

    return types.none(array, row, value), lower


@intrinsic
def total(typing: Any, a: Any) -> Any:
    """The sum over real lanes."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        terms = [builder.extract_element(values[0], ir.IntType(32)(lane)) for lane in range(a.width)]
        while len(terms) > 1:
            terms = [builder.fadd(x, y) for x, y in zip(terms[::2], terms[1::2], strict=True)]
        return terms[0]

    return types.float64(a), lower


def to_lanes(values: np.ndarray) -> Floats:
    """Complex points × columns as blocks × columns × 2 × WIDTH. The last point fills up the last block."""
    blocks = -(-len(values) // WIDTH)
    padded = values[np.minimum(np.arange(blocks * WIDTH), len(values) - 1)].reshape(blocks, WIDTH, -1)
    lanes = aligned(2 * blocks * padded.shape[2]).reshape(blocks, -1, 2, WIDTH)
    lanes[:, :, 0], lanes[:, :, 1] = padded.real.transpose(0, 2, 1), padded.imag.transpose(0, 2, 1)
    return lanes


def from_lanes(lanes: Floats, points: int) -> np.ndarray:
    """The inverse of `to_lanes`."""
    return np.ascontiguousarray(lanes.transpose(0, 3, 1, 2)).view(complex).reshape(-1, lanes.shape[1])[:points]
