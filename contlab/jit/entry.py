"""The way into a kernel from Python: a function from a tuple of arguments to the result.
Its owner is the class of the NamedTuple in the result, if there is one.

Tuples and arrays are read in place, as the macros of any extension module read them.
"""

import ctypes
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from contlab.jit import scratch
from contlab.jit.datatypes import (
    ADDRESS,
    INTEGER,
    WORD,
    Record,
    View,
    field_address,
    make_view,
    parts_of,
)
from contlab.jit.primitives import call_compiled, size_of
from contlab.jit.scratch import CALLBACK_FAILED, NO_MEMORY, call

_INT, _BOOL, _DOUBLE = ir.IntType(32), ir.IntType(1), ir.DoubleType()
# The beginnings of PyObject, PyArray_Descr and PyArrayObject, and the places of their members.
_HEAD = [ir.ArrayType(ADDRESS, object.__basicsize__ // WORD - 1), ADDRESS]
_DTYPE = ir.LiteralStructType([*_HEAD, ADDRESS])
_ARRAY = ir.LiteralStructType(
    [*_HEAD, ADDRESS, _INT, INTEGER.as_pointer(), ADDRESS, ADDRESS, _DTYPE.as_pointer(), _INT]
)
_TYPE, _DATA, _AXES, _SHAPE, _ELEMENTS, _FLAGS = 1, 2, 3, 4, 7, 8
_SCALAR_TYPE = 2  # in a dtype
_C_CONTIGUOUS = 1  # among the flags


def define_entry(context: Any, module: Any, name: str, callee: Any, signature: Any) -> None:
    function = ir.Function(module, ir.FunctionType(ADDRESS, [ADDRESS] * 2), f"{name}.entry")
    function.attributes.add("optsize")
    builder = ir.IRBuilder(function.append_basic_block())

    def fail(exception: Any, message: str) -> None:
        text = context.insert_const_string(module, f"{name}: {message}")
        call(builder, "PyErr_SetString", ir.VoidType(), exception, text)
        builder.ret(ADDRESS(None))

    arguments = types.BaseTuple.from_types(signature.args)
    slot = cgutils.alloca_once(builder, _stored_type(context, arguments))
    fits = builder.call(_reader(context, module, arguments), [function.args[1], slot])
    raised = cgutils.is_not_null(builder, call(builder, "PyErr_Occurred", ADDRESS))
    with cgutils.if_unlikely(builder, builder.or_(builder.not_(fits), raised)):
        fail(_python(module, "TypeError"), f"takes {arguments}, with contiguous arrays")
    values = [field_address(builder, slot, k) for k in range(len(arguments))]
    for k, kind in enumerate(arguments):
        values[k] = values[k] if isinstance(kind, Record) else builder.load(values[k])

    state = scratch.fresh_state(builder)
    start = scratch.mark(builder, state)
    thread = call(builder, "PyEval_SaveThread", ADDRESS)
    status, result = call_compiled(context, builder, callee, signature, values, state)
    call(builder, "PyEval_RestoreThread", ir.VoidType(), thread)
    with cgutils.if_unlikely(builder, builder.icmp_signed(">", status, _INT(0))):
        scratch.release(builder, state, start)
        with builder.if_then(builder.icmp_signed("==", status, _INT(NO_MEMORY))):
            fail(_python(module, "MemoryError"), "out of memory")
        with builder.if_then(builder.icmp_signed("==", status, _INT(CALLBACK_FAILED))):
            builder.ret(
                call(builder, "PyObject_CallNoArgs", ADDRESS, _python(module, "raise_latest"))
            )
        fail(_python(module, "ZeroDivisionError"), "complex division by zero")
    boxed = _boxed(context, builder, signature.return_type, result)
    scratch.release(builder, state, start)
    builder.ret(boxed)


def _python(module: Any, name: str) -> Any:
    """One of `cpython.symbols`."""
    symbol = f"contlab.{name}"
    return module.globals.get(symbol) or ir.GlobalVariable(module, ir.IntType(8), symbol)


def _stored_type(context: Any, kind: Any) -> Any:
    if isinstance(kind, types.Tuple):
        return ir.LiteralStructType([_stored_type(context, part) for part in kind])
    if isinstance(kind, types.UniTuple):
        return ir.ArrayType(_stored_type(context, kind.dtype), len(kind))
    value = context.get_value_type(kind)
    return value.pointee if isinstance(kind, Record) else value


def _reader(context: Any, module: Any, kind: Any) -> Any:
    """A function that stores a Python object as this type, and says whether it fits."""
    name = f"read.{kind}"
    if name in module.globals:
        return module.globals[name]
    slot_type = _stored_type(context, kind).as_pointer()
    function = ir.Function(module, ir.FunctionType(_BOOL, [ADDRESS, slot_type]), name)
    function.attributes.add("noinline")
    builder, (value, slot) = ir.IRBuilder(function.append_basic_block()), function.args

    def require(condition: Any) -> None:
        with cgutils.if_unlikely(builder, builder.not_(condition)):
            builder.ret(_BOOL(0))

    def require_equal(a: Any, b: Any) -> None:
        require(builder.icmp_unsigned("==", a, b))

    if isinstance(kind, Record | types.BaseTuple):
        parts = list(kind.fields.values() if isinstance(kind, Record) else kind)
        require_equal(call(builder, "PyTuple_Size", INTEGER, value), INTEGER(len(parts)))
        items = builder.bitcast(value, ADDRESS.as_pointer())
        for k, part in enumerate(parts):
            item = builder.load(builder.gep(items, [INTEGER(tuple.__basicsize__ // WORD + k)]))
            read = _reader(context, module, part)
            require(builder.call(read, [item, field_address(builder, slot, k)]))
    elif isinstance(kind, View):
        array = builder.bitcast(value, _ARRAY.as_pointer())
        require_equal(_member(builder, array, _TYPE), _python(module, "ndarray"))
        require_equal(_member(builder, array, _AXES), _INT(kind.axes))
        element = _member(builder, _member(builder, array, _ELEMENTS), _SCALAR_TYPE)
        require_equal(element, _python(module, str(kind.element)))
        contiguous = _INT(_C_CONTIGUOUS)
        require_equal(builder.and_(_member(builder, array, _FLAGS), contiguous), contiguous)
        lengths = _member(builder, array, _SHAPE)
        shape = [builder.load(builder.gep(lengths, [INTEGER(k)])) for k in range(kind.axes)]
        builder.store(
            make_view(context, builder, kind, _member(builder, array, _DATA), shape), slot
        )
    else:
        builder.store(_scalar(builder, kind, value), slot)
    builder.ret(_BOOL(1))
    return function


def _member(builder: Any, struct: Any, index: int) -> Any:
    return builder.load(field_address(builder, struct, index))


def _scalar(builder: Any, kind: Any, value: Any) -> Any:
    if kind == types.complex128:
        names = ("PyComplex_RealAsDouble", "PyComplex_ImagAsDouble")
        return cgutils.make_anonymous_struct(
            builder, [call(builder, n, _DOUBLE, value) for n in names]
        )
    if kind == types.boolean:
        return cgutils.is_not_null(builder, call(builder, "PyObject_IsTrue", _INT, value))
    if kind == types.int64:
        return call(builder, "PyLong_AsLongLong", INTEGER, value)
    return call(builder, "PyFloat_AsDouble", _DOUBLE, value)


def _boxed(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """A new Python object with this value; an array is copied."""
    module = builder.module

    def built(layout: str, *parts: Any) -> Any:
        text = context.insert_const_string(module, layout)
        return call(builder, "Py_BuildValue", ADDRESS, text, *parts, fixed=1)

    if isinstance(kind, types.BaseTuple):
        pairs = zip(kind, cgutils.unpack_tuple(builder, value), strict=True)
        return built(f"({'N' * len(kind)})", *(_boxed(context, builder, *pair) for pair in pairs))
    if isinstance(kind, Record):
        fields = enumerate(kind.fields.values())
        parts = [_boxed(context, builder, part, _member(builder, value, k)) for k, part in fields]
        text = context.insert_const_string(module, f"O({'N' * len(parts)})")
        recipe = (_python(module, "new_tuple"), text, builder.function.args[0], *parts)
        return call(builder, "PyObject_CallFunction", ADDRESS, *recipe, fixed=2)
    if isinstance(kind, View):
        data, shape = parts_of(builder, kind, value)
        lengths = cgutils.alloca_once_value(builder, cgutils.pack_array(builder, shape))
        number, none = _INT(np.dtype(str(kind.element)).num), ADDRESS(None)
        layout = (_INT(kind.axes), builder.bitcast(lengths, ADDRESS), number)
        rest = (none, none, _INT(0), _INT(0), none)
        array = call(
            builder, "contlab.new_array", ADDRESS, _python(module, "ndarray"), *layout, *rest
        )
        with builder.if_then(cgutils.is_not_null(builder, array)):
            target = _member(builder, builder.bitcast(array, _ARRAY.as_pointer()), _DATA)
            cgutils.raw_memcpy(builder, target, data, size_of(context, builder, kind, shape), 1)
        return array
    if kind == types.complex128:
        parts = [builder.extract_value(value, k) for k in range(2)]
        return call(builder, "PyComplex_FromDoubles", ADDRESS, *parts)
    if kind == types.boolean:
        long = ir.IntType(8 * ctypes.sizeof(ctypes.c_long))  # 32 bits on Windows
        return call(builder, "PyBool_FromLong", ADDRESS, builder.zext(value, long))
    if kind == types.none:
        return built("")
    name = "PyLong_FromLongLong" if kind == types.int64 else "PyFloat_FromDouble"
    return call(builder, name, ADDRESS, value)
