"""A vector type for Numba, so that the sums do not depend on what LLVM chooses to vectorise.

A `Lanes` value is one or more rows of 16 float32 numbers, held in registers: one row for a scalar
field, d rows for a position. Arithmetic broadcasts numbers and single rows, as NumPy would. The IR
is portable: LLVM splits a row where the processor's vectors are narrower.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 16
FLOAT, INT = ir.FloatType(), ir.IntType(32)
ROW, INT_ROW = ir.VectorType(FLOAT, LANES), ir.VectorType(INT, LANES)
FUSE = ("contract",)

Vector = Any  # a Lanes value, in annotations
primitive: Callable[[Callable[..., Any]], Any] = intrinsic


class Lanes(types.Type):
    def __init__(self, rows: int) -> None:
        self.rows = rows
        super().__init__(f"Lanes({rows})")


@register_model(Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Lanes) -> None:
        super().__init__(manager, kind, ir.ArrayType(ROW, kind.rows))


def constant(value: float, kind: Any = ROW) -> Any:
    return ir.Constant(kind, [value] * LANES)


def shuffle(builder: Any, vector: Any, picks: Sequence[int]) -> Any:
    return builder.shuffle_vector(
        vector, vector, ir.Constant(ir.VectorType(INT, len(picks)), picks)
    )


def repeat(builder: Any, number: Any) -> Any:
    return shuffle(builder, builder.insert_element(constant(0.0), number, INT(0)), [0] * LANES)


def call(builder: Any, name: str, result: Any, *arguments: Any, flags: Sequence[str] = ()) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(builder.module, kind, name)
    return builder.call(function, arguments, fastmath=flags)


def _height(*kinds: Any) -> int:
    return max(getattr(kind, "rows", 1) for kind in kinds)


def _unpack(context: Any, builder: Any, signature: Any, arguments: Any) -> list[tuple[Any, ...]]:
    """For each row of the result, that row of every argument."""
    height, columns = _height(*signature.args), []
    for kind, value in zip(signature.args, arguments):
        if isinstance(kind, Lanes):
            columns.append([builder.extract_value(value, k % kind.rows) for k in range(height)])
        else:
            number = context.cast(builder, value, kind, types.float32)
            columns.append([repeat(builder, number)] * height)
    return list(zip(*columns))


def _by_row(emit: Callable[..., Any]) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        rows = _unpack(context, builder, signature, arguments)
        return cgutils.pack_array(builder, [emit(builder, *row) for row in rows])

    return generate


def _define(instruction: str, *operators: Any) -> None:
    def result(a: Any, b: Any) -> Lanes | None:
        return Lanes(_height(a, b)) if isinstance(a, Lanes) or isinstance(b, Lanes) else None

    generate = _by_row(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=FUSE))
    for function in operators:
        type_callable(function)(lambda context: result)
        for kinds in (Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes):
            lower_builtin(function, *kinds)(generate)


_define("fadd", operator.add, operator.iadd)
_define("fsub", operator.sub, operator.isub)
_define("fmul", operator.mul, operator.imul)


@primitive
def spread(typing: Any, number: Any) -> Any:
    """A number in every lane."""
    return Lanes(1)(number), _by_row(lambda builder, row: row)


@primitive
def zeros_like(typing: Any, x: Any) -> Any:
    return x(x), _by_row(lambda builder, row: constant(0.0))


@primitive
def dot(typing: Any, a: Any, b: Any) -> Any:
    """The sum over rows of a * b."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first, *rest = _unpack(context, builder, signature, arguments)
        result = builder.fmul(*first)
        for pair in rest:
            result = call(builder, f"llvm.fmuladd.v{LANES}f32", ROW, *pair, result)
        return cgutils.pack_array(builder, [result])

    return Lanes(1)(a, b), generate


@primitive
def total(typing: Any, x: Any) -> Any:
    """A tuple of each row's sum over its lanes, as float64."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        name, sums = f"llvm.vector.reduce.fadd.v{LANES}f32", []
        for (row,) in _unpack(context, builder, signature, arguments):
            number = call(builder, name, FLOAT, FLOAT(-0.0), row, flags=("reassoc",))
            sums.append(builder.fpext(number, ir.DoubleType()))
        return cgutils.pack_array(builder, sums)

    return types.UniTuple(types.float64, x.rows)(x), generate


@primitive
def where_below(typing: Any, x: Any, limit: Any, below: Any, otherwise: Any) -> Any:
    def emit(builder: Any, x: Any, limit: Any, below: Any, otherwise: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", x, limit), below, otherwise)

    return Lanes(1)(x, limit, below, otherwise), _by_row(emit)


@primitive
def magnitude(typing: Any, x: Any) -> Any:
    return x(x), _by_row(lambda builder, row: call(builder, f"llvm.fabs.v{LANES}f32", ROW, row))


@primitive
def reciprocal(typing: Any, x: Any) -> Any:
    return x(x), _by_row(lambda builder, row: builder.fdiv(constant(1.0), row))


@primitive
def rsqrt(typing: Any, x: Any) -> Any:
    """1 / sqrt(x). On x86 this is the processor's estimate and one Newton step."""

    def emit(builder: Any, row: Any) -> Any:
        root = call(builder, f"llvm.sqrt.v{LANES}f32", ROW, row, flags=("fast",))
        return builder.fdiv(constant(1.0), root, flags=("fast",))

    return x(x), _by_row(emit)


@primitive
def log2(typing: Any, x: Any) -> Any:
    """The exponent of x, plus a polynomial in its mantissa, taken between 0.707 and 1.414."""

    def emit(builder: Any, row: Any) -> Any:
        domain = [0.5**0.5 - 1, 2**0.5 - 1]
        fit = np.polynomial.Chebyshev.interpolate(lambda f: np.log2(1 + f) / f, 7, domain)
        *lower, top = fit.convert(kind=np.polynomial.Polynomial).coef.astype(float).tolist()
        bits, width = builder.bitcast(row, INT_ROW), constant(23, INT_ROW)
        exponent = builder.ashr(builder.sub(bits, constant(0x3F3504F3, INT_ROW)), width)
        mantissa = builder.bitcast(builder.sub(bits, builder.shl(exponent, width)), ROW)
        f, fma = builder.fsub(mantissa, constant(1.0)), f"llvm.fmuladd.v{LANES}f32"
        result = call(builder, fma, ROW, row, constant(0.0), constant(top))  # a NaN stays one
        for term in [*map(constant, reversed(lower)), builder.sitofp(exponent, ROW)]:
            result = call(builder, fma, ROW, result, f, term)
        return result

    return x(x), _by_row(emit)
