"""numba types for `WIDTH` lanes, and their arithmetic.

Each operation is one LLVM vector instruction, so nothing rests on the auto-vectoriser. No fastmath
flag is set: every lane gets the same bits, wherever it stands and however the code is inlined.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing import signature
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, lower_cast, models, register_model

from hpcnav.model import lanes

# Several registers' worth, so that independent instructions hide each other's latency.
WIDTH = 32

DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)
BITS = ir.VectorType(ir.IntType(1), WIDTH)


class Vector(types.Type):
    """A float64 in each lane."""


class Mask(types.Type):
    """A truth value in each lane."""


vector, mask = Vector("vector"), Mask("mask")
register_model(Vector)(lambda manager, kind: models.PrimitiveModel(manager, kind, DOUBLES))
register_model(Mask)(lambda manager, kind: models.PrimitiveModel(manager, kind, BITS))

_Emitter = Callable[..., Any]


def primitive(function: Any, result: types.Type, *kinds: types.Type) -> Callable[[_Emitter], None]:
    """Define `function` on `kinds` by the decorated `emit(builder, *values)`.

    A plain number is accepted for a vector, and spread over the lanes.
    """

    def fits(given: types.Type, kind: types.Type) -> bool:
        number = isinstance(given, types.Integer | types.Float)
        return given == kind or (number and kind in (vector, types.intp))

    def generic(self: Any, args: tuple, kwargs: dict) -> Any:
        # Python's own operators keep their meaning on plain numbers.
        ours = function.__module__.startswith("hpcnav") or any(
            not isinstance(arg, types.Number) for arg in args
        )
        if ours and len(args) == len(kinds) and all(map(fits, args, kinds)):
            return signature(result, *kinds)
        return None

    def define(emit: _Emitter) -> None:
        infer_global(function)(type("Template", (AbstractTemplate,), {"generic": generic}))

        @lower_builtin(function, *kinds)
        def lower(context: Any, builder: ir.IRBuilder, sig: Any, values: list) -> Any:
            value = emit(builder, *values)
            return context.get_dummy_value() if value is None else value

    return define


def broadcast(builder: ir.IRBuilder, value: ir.Value) -> ir.Value:
    kind, index = ir.VectorType(value.type, WIDTH), ir.IntType(32)
    undefined = ir.Constant(kind, ir.Undefined)
    first = builder.insert_element(undefined, value, index(0))
    return builder.shuffle_vector(first, undefined, ir.Constant(ir.VectorType(index, WIDTH), None))


@lower_cast(types.Number, Vector)
def _spread(context: Any, builder: ir.IRBuilder, given: Any, wanted: Any, value: Any) -> Any:
    return broadcast(builder, context.cast(builder, value, given, types.float64))


def call(builder: ir.IRBuilder, name: str, *values: ir.Value, result: ir.Type = DOUBLES) -> Any:
    """Call an LLVM intrinsic on vectors of doubles."""
    kind = ir.FunctionType(result, [value.type for value in values])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
    return builder.call(function, values)


def _is_product(value: ir.Value) -> bool:
    return getattr(value, "opname", None) == "fmul"


# A product is fused with the sum that it is written in, and with no other. Left to the compiler,
# that choice would differ between two inlined copies of one function, and so would the bits.
@primitive(operator.add, vector, vector, vector)
def _add(builder: ir.IRBuilder, a: Any, b: Any) -> Any:
    if _is_product(a):
        return call(builder, "fmuladd", *a.operands, b)
    if _is_product(b):
        return call(builder, "fmuladd", *b.operands, a)
    return builder.fadd(a, b)


@primitive(operator.sub, vector, vector, vector)
def _subtract(builder: ir.IRBuilder, a: Any, b: Any) -> Any:
    if _is_product(b):
        return call(builder, "fmuladd", builder.fneg(b.operands[0]), b.operands[1], a)
    if _is_product(a):
        return call(builder, "fmuladd", *a.operands, builder.fneg(b))
    return builder.fsub(a, b)


primitive(operator.mul, vector, vector, vector)(ir.IRBuilder.fmul)
primitive(operator.truediv, vector, vector, vector)(ir.IRBuilder.fdiv)
primitive(operator.neg, vector, vector)(ir.IRBuilder.fneg)
primitive(abs, vector, vector)(lambda builder, x: call(builder, "fabs", x))

primitive(operator.lt, mask, vector, vector)(lambda builder, *ab: builder.fcmp_ordered("<", *ab))
primitive(operator.le, mask, vector, vector)(lambda builder, *ab: builder.fcmp_ordered("<=", *ab))
primitive(operator.gt, mask, vector, vector)(lambda builder, *ab: builder.fcmp_ordered(">", *ab))
primitive(operator.ge, mask, vector, vector)(lambda builder, *ab: builder.fcmp_ordered(">=", *ab))
primitive(operator.ne, mask, vector, vector)(lambda builder, *ab: builder.fcmp_unordered("!=", *ab))
primitive(operator.and_, mask, mask, mask)(ir.IRBuilder.and_)
primitive(operator.or_, mask, mask, mask)(ir.IRBuilder.or_)
primitive(operator.invert, mask, mask)(ir.IRBuilder.not_)

primitive(lanes.where, vector, mask, vector, vector)(ir.IRBuilder.select)
primitive(lanes.spread, vector, vector)(lambda builder, x: x)
primitive(lanes.rint, vector, vector)(lambda builder, x: call(builder, "rint", x))
primitive(lanes.sqrt, vector, vector)(lambda builder, x: call(builder, "sqrt", x))


@primitive(lanes.any_of, types.boolean, mask)
def _any_of(builder: ir.IRBuilder, condition: Any) -> Any:
    bits = builder.bitcast(condition, ir.IntType(WIDTH))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


@primitive(lanes.least, types.float64, vector)
def _least(builder: ir.IRBuilder, x: Any) -> Any:
    result = call(builder, "vector.reduce.fmin", x, result=ir.DoubleType())
    result.fastmath.add("nnan")  # it is only asked for times
    return result


@infer_global(lanes.polynomial)
class _Polynomial(AbstractTemplate):
    def generic(self, args: tuple, kwargs: dict) -> Any:
        return signature(vector, args[0], vector)


@lower_builtin(lanes.polynomial, types.UniTuple, vector)
def _horner(context: Any, builder: ir.IRBuilder, sig: Any, values: list) -> Any:
    total, *rest = (broadcast(builder, term) for term in cgutils.unpack_tuple(builder, values[0]))
    for term in rest:
        total = call(builder, "fmuladd", total, values[1], term)
    return total
