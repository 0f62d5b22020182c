"""The compiled forms of the functions in `language`, of calls, and of making a NamedTuple."""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.extending import intrinsic

from contlab.jit import lanes, language, scratch
from contlab.jit.datatypes import (
    ADDRESS,
    INTEGER,
    Record,
    View,
    field_address,
    make_view,
    parts_of,
)
from contlab.jit.target import checks_bounds

# Given the arguments' types: the result's, those to cast them to, and what emits the code.
Lowering = tuple[Any, Sequence[Any], Callable[[Any, Any, list[Any]], Any]]


def variadic(lowering_for: Callable[..., Lowering]) -> Any:
    """A function that kernels can call with any number of arguments."""

    @intrinsic
    def primitive(_: Any, *arguments: Any) -> Any:
        given = [types.unliteral(argument) for argument in arguments]
        result, wanted, emit = lowering_for(*given)

        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            parts = zip(cgutils.unpack_tuple(builder, values[0]), given, wanted, strict=True)
            value = emit(context, builder, [context.cast(builder, *part) for part in parts])
            return context.get_dummy_value() if result == types.none else value

        return result(types.StarArgTuple.from_types(given)), generate

    return primitive


def size_of(context: Any, builder: Any, view: View, shape: Sequence[Any]) -> Any:
    """In bytes."""
    element = context.get_abi_sizeof(context.get_value_type(view.element))
    return reduce(builder.mul, shape, INTEGER(element))


def constructor(record: Record) -> Any:
    def emit(context: Any, builder: Any, values: list[Any]) -> Any:
        pointer = context.get_value_type(record)
        memory = scratch.allocate(builder, INTEGER(context.get_abi_sizeof(pointer.pointee)))
        made = builder.bitcast(memory, pointer)
        for k, (value, field) in enumerate(zip(values, record.fields.values(), strict=True)):
            whole = builder.load(value) if isinstance(field, Record) else value
            builder.store(whole, field_address(builder, made, k))
        return made

    return variadic(lambda *_: (record, list(record.fields.values()), emit))


def call_compiled(
    context: Any, builder: Any, callee: Any, signature: Any, values: Sequence[Any], state: Any
) -> tuple[Any, Any]:
    """Call a function by Numba's convention, with the scratch memory. Its status and result."""
    slot_type, state_type = callee.function_type.args[:2]
    slot = cgutils.alloca_once(builder, slot_type.pointee)
    flat = context.get_arg_packer(signature.args).as_arguments(builder, values)
    status = builder.call(callee, [slot, builder.bitcast(state, state_type), *flat])
    return status, context.get_returned_value(builder, signature.return_type, builder.load(slot))


def call_from_kernel(
    context: Any, builder: Any, callee: Any, signature: Any, values: Sequence[Any], tidy: bool
) -> Any:
    """Pass on the callee's failure, and, if `tidy`, give back the memory that it took."""
    state = scratch.callers_state(builder)
    earlier = scratch.mark(builder, state) if tidy else None
    status, result = call_compiled(context, builder, callee, signature, values, state)
    with cgutils.if_unlikely(builder, builder.icmp_signed(">", status, status.type(0))):
        builder.ret(status)
    if earlier:
        scratch.release(builder, state, earlier)
    return result


def _new_array(element: Any, cleared: bool) -> Any:
    def lowering(*shape: Any) -> Lowering:
        view = View(element, len(shape))

        def emit(context: Any, builder: Any, lengths: list[Any]) -> Any:
            size = size_of(context, builder, view, lengths)
            memory = scratch.allocate(builder, size)
            if cleared or checks_bounds():  # there, reading what was never written shows as NaN
                cgutils.memset(builder, memory, size, 0 if cleared else 0xFF)
            return make_view(context, builder, view, memory, lengths)

        return view, [types.int64] * len(shape), emit

    return variadic(lowering)


@variadic
def _flattened(array: View) -> Lowering:
    view = View(array.element, 1)

    def emit(context: Any, builder: Any, values: list[Any]) -> Any:
        data, shape = parts_of(builder, array, values[0])
        return make_view(context, builder, view, data, [reduce(builder.mul, shape)])

    return view, [array], emit


@variadic
def _clear(array: View) -> Lowering:
    def emit(context: Any, builder: Any, values: list[Any]) -> None:
        data, shape = parts_of(builder, array, values[0])
        cgutils.memset(builder, data, size_of(context, builder, array, shape), 0)

    return types.none, [array], emit


@variadic
def _copy(array: View, _: View) -> Lowering:
    def emit(context: Any, builder: Any, values: list[Any]) -> None:
        (target, shape), (source, _) = (parts_of(builder, array, value) for value in values)
        cgutils.raw_memmove(builder, target, source, size_of(context, builder, array, shape), 1)

    return types.none, [array, array], emit


def _call_c(builder: Any, address: Any, arguments: Sequence[Any]) -> None:
    """With integers as addresses, and the data of views."""
    pointers = [
        builder.inttoptr(value, ADDRESS)
        if value.type == INTEGER
        else builder.bitcast(builder.extract_value(value, 0), ADDRESS)
        for value in arguments
    ]
    function = ir.FunctionType(ir.VoidType(), [ADDRESS] * len(pointers))
    builder.call(builder.inttoptr(address, function.as_pointer()), pointers)


@variadic
def _call_foreign(*kinds: Any) -> Lowering:
    return types.none, kinds, lambda _, builder, values: _call_c(builder, values[0], values[1:])


@variadic
def _call_unary(*kinds: Any) -> Lowering:
    def emit(context: Any, builder: Any, values: list[Any]) -> Any:
        function = ir.FunctionType(ir.DoubleType(), [ir.DoubleType()])
        return builder.call(builder.inttoptr(values[0], function.as_pointer()), values[1:])

    return types.float64, (types.int64, types.float64), emit


@variadic
def _call_back(*kinds: Any) -> Lowering:
    def emit(context: Any, builder: Any, values: list[Any]) -> None:
        done = cgutils.alloca_once_value(builder, INTEGER(0))
        _call_c(builder, values[0], [builder.ptrtoint(done, INTEGER), *values[1:]])
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, builder.load(done))):
            builder.ret(ir.IntType(32)(scratch.CALLBACK_FAILED))

    return types.none, kinds, emit


@variadic
def _call_kernel(*kinds: Any) -> Lowering:
    signature = types.int64(*kinds[1:])

    def emit(context: Any, builder: Any, values: list[Any]) -> Any:
        function = context.call_conv.get_function_type(types.int64, signature.args)
        callee = builder.inttoptr(values[0], function.as_pointer())
        return call_from_kernel(context, builder, callee, signature, values[1:], tidy=True)

    return types.int64, kinds, emit


def _extreme(beats: str) -> Any:
    """As Python's `min` or `max` of numbers or `Lanes`: a NaN counts only if it comes first."""

    def lowering(*kinds: Any) -> Lowering:
        kind = cpu_target.typing_context.unify_types(*kinds)

        def emit(context: Any, builder: Any, values: list[Any]) -> Any:
            compare = builder.icmp_signed if kind == types.int64 else builder.fcmp_ordered
            return reduce(lambda a, b: builder.select(compare(beats, b, a), b, a), values)

        return kind, [kind] * len(kinds), emit

    return variadic(lowering)


BUILTINS = {"min": _extreme("<"), "max": _extreme(">")}
PRIMITIVES = {
    language.zeros: _new_array(types.float64, cleared=True),
    language.empty: _new_array(types.float64, cleared=False),
    language.empty_integers: _new_array(types.int64, cleared=False),
    language.clear: _clear,
    language.complex_zeros: _new_array(types.complex128, cleared=True),
    language.integer_zeros: _new_array(types.int64, cleared=True),
    language.flattened: _flattened,
    language.copy: _copy,
    language.power_of_two: lanes.power_of_two,
    language.in_lanes: lanes.in_lanes,
    language.where: lanes.where,
    language.in_any_lane: lanes.in_any_lane,
    language.largest_lane: lanes.largest_lane,
    language.call_foreign: _call_foreign,
    language.call_unary: _call_unary,
    language.call_back: _call_back,
    language.call_kernel: _call_kernel,
}
