"""The Numba type `Lanes`: several floats that one instruction works on."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, lower_cast, models, register_model

from contlab.jit.datatypes import INTEGER, View, make_view, parts_of
from contlab.jit.language import LANES

_FLOATS = ir.VectorType(ir.DoubleType(), LANES)
_FRACTION_BITS, _EXPONENT_BIAS = 52, 1023  # of a float
_REALS = (types.Float, types.Integer, types.Boolean)


class _Lanes(types.Type):
    def can_convert_from(self, _: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, _REALS) else None

    def unify(self, _: Any, other: Any) -> Any:
        return self if isinstance(other, _REALS) else None


class _Mask(types.Type):
    pass


_lanes, _mask = _Lanes("Lanes"), _Mask("Mask")


@register_model(_Lanes)
@register_model(_Mask)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(
            manager, kind, _FLOATS if kind == _lanes else ir.VectorType(ir.IntType(1), LANES)
        )


def _spread(context: Any, builder: Any, source: Any, _: Any, value: Any) -> Any:
    number = context.cast(builder, value, source, types.float64)
    first = builder.insert_element(_FLOATS(None), number, INTEGER(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


for _real in (*_REALS, types.IntegerLiteral):
    lower_cast(_real, _Lanes)(_spread)


def _builtin(builder: Any, name: str, result: Any, value: Any) -> Any:
    kind = ir.FunctionType(result, [_FLOATS])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64")
    return builder.call(function, [value])


def _define(function: Any, count: int, result: Any, build: Callable[..., Any]) -> None:
    @infer_global(function)
    class _Typing(AbstractTemplate):
        def generic(self, arguments: Any, _: Any) -> Any:
            fits = _lanes in arguments and len(arguments) == count
            return result(*[_lanes] * count) if fits else None

    lower_builtin(function, *[_Lanes] * count)(
        lambda _, builder, __, values: build(builder, *values)
    )


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=["contract"])


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(symbol, a, b)


for _name, _instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    for _prefix in ("", "i"):
        _define(getattr(operator, _prefix + _name), 2, _lanes, _arithmetic(_instruction))
for _name, _symbol in (("lt", "<"), ("gt", ">"), ("eq", "=="), ("ne", "!=")):
    _define(getattr(operator, _name), 2, _mask, _comparison(_symbol))
_define(operator.neg, 1, _lanes, lambda builder, a: builder.fneg(a))
_define(abs, 1, _lanes, lambda builder, a: _builtin(builder, "fabs", _FLOATS, a))


@intrinsic
def in_lanes(_: Any, array: View) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data, shape = parts_of(builder, array, values[0])
        shape[-1] = builder.udiv(shape[-1], INTEGER(LANES))
        return make_view(context, builder, signature.return_type, data, shape)

    return View(_lanes, array.axes)(array), generate


@intrinsic
def where(_: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    return _lanes(_mask, _lanes, _lanes), lambda _, builder, __, values: builder.select(*values)


@intrinsic
def in_any_lane(_: Any, mask: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return cgutils.is_not_null(builder, builder.bitcast(values[0], ir.IntType(LANES)))

    return types.boolean(_mask), generate


@intrinsic
def largest_lane(_: Any, values: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _builtin(builder, "vector.reduce.fmax", ir.DoubleType(), values[0])

    return types.float64(_lanes), generate


@intrinsic
def power_of_two(_: Any, exponents: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        # Beside 2^52, a whole number lies in the last bits, from which it is moved to the exponent.
        biased = builder.fadd(values[0], _FLOATS([2.0**_FRACTION_BITS + _EXPONENT_BIAS] * LANES))
        bits = ir.VectorType(INTEGER, LANES)
        shifted = builder.shl(builder.bitcast(biased, bits), bits([_FRACTION_BITS] * LANES))
        return builder.bitcast(shifted, _FLOATS)

    return _lanes(_lanes), generate
