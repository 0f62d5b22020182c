"""Numba types for the arrays and NamedTuples of kernels.

Numba's own arrays count references and its tuples are copied whole at every call. For a model of
three states that takes many times longer than the arithmetic, to compile as well as to run.
"""

import operator
from functools import cache
from typing import Annotated, Any, get_args, get_origin, get_type_hints

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_global
from numba.extending import infer_getattr, lower_builtin, lower_getattr_generic, models
from numba.extending import register_model as model_of

from contlab.jit.kernel import is_named_tuple
from contlab.jit.target import checks_bounds

INTEGER, ADDRESS = ir.IntType(64), ir.IntType(8).as_pointer()
WORD = 8  # bytes in an address, an integer or a float
_SCALARS = {int: types.int64, float: types.float64, complex: types.complex128, bool: types.boolean}


class View(types.Type):
    """An address and the length of each axis."""

    def __init__(self, element: Any, axes: int) -> None:
        self.element, self.axes = element, axes
        super().__init__(f"View({element}, {axes})")


class Record(types.Type):
    """The address of a NamedTuple's fields. A record inside another lies there whole."""

    def __init__(self, source: type) -> None:
        hints = get_type_hints(source, include_extras=True)
        self.fields = {name: numba_type(hint) for name, hint in hints.items()}
        super().__init__(f"{source.__module__}.{source.__name__}")


@cache
def numba_type(hint: Any) -> Any:
    """The type that an annotation stands for, or None if it leaves that open."""
    if get_origin(hint) is Annotated:
        _, element, axes = get_args(hint)
        return View(getattr(types, element), axes)
    if get_origin(hint) is tuple:
        parts = [numba_type(part) for part in get_args(hint)]
        return None if None in parts else types.BaseTuple.from_types(parts)
    return Record(hint) if is_named_tuple(hint) else _SCALARS.get(hint)


@model_of(View)
class _ViewModel(models.PrimitiveModel):
    def __init__(self, manager: Any, view: View) -> None:
        data = manager.lookup(view.element).get_value_type().as_pointer()
        super().__init__(manager, view, ir.LiteralStructType([data] + [INTEGER] * view.axes))


@model_of(Record)
class _RecordModel(models.PrimitiveModel):
    def __init__(self, manager: Any, record: Record) -> None:
        parts = [manager.lookup(field).get_value_type() for field in record.fields.values()]
        for k, field in enumerate(record.fields.values()):
            parts[k] = parts[k].pointee if isinstance(field, Record) else parts[k]
        super().__init__(manager, record, ir.LiteralStructType(parts).as_pointer())


def make_view(context: Any, builder: Any, view: View, data: Any, shape: list[Any]) -> Any:
    struct = context.get_value_type(view)
    return cgutils.make_anonymous_struct(
        builder, [builder.bitcast(data, struct.elements[0]), *shape], struct
    )


def parts_of(builder: Any, view: View, value: Any) -> tuple[Any, list[Any]]:
    """A view's address and shape."""
    data, *shape = (builder.extract_value(value, k) for k in range(view.axes + 1))
    return data, shape


def field_address(builder: Any, record: Any, index: int) -> Any:
    return cgutils.gep_inbounds(builder, record, 0, index)


def _tagged(builder: Any, access: Any, stored: Any) -> Any:
    """Tell LLVM that fields, integers and floats never overlap, so that it reads each once."""
    name = "integer" if stored == types.int64 else "field" if stored is Record else "float"
    node = builder.module.add_metadata
    kind = node([name, node(["contlab"]), INTEGER(0)])
    access.set_metadata("tbaa", node([kind, kind, INTEGER(0)]))
    access.align = WORD  # NumPy promises no more, though `Lanes` are wider
    return access


def _trap_unless(builder: Any, low: Any, high: Any, comparison: str) -> None:
    if checks_bounds():
        with cgutils.if_unlikely(
            builder, builder.not_(builder.icmp_unsigned(comparison, low, high))
        ):
            trap = ir.FunctionType(ir.VoidType(), [])
            builder.call(cgutils.get_or_insert_function(builder.module, trap, "llvm.trap"), [])


def _selected(view: Any, index: Any) -> Any:
    """The type of `view[index]`, or None."""
    if not isinstance(view, View):
        return None
    if index == types.slice2_type:
        return view
    indices = list(index) if isinstance(index, types.BaseTuple) else [index]
    if len(indices) > view.axes or not all(isinstance(k, types.Integer) for k in indices):
        return None
    left = view.axes - len(indices)
    return View(view.element, left) if left else view.element


def _locate(context: Any, builder: Any, signature: Any, values: Any) -> tuple[Any, list[Any]]:
    """The address and shape of `view[index]`."""
    view, index = signature.args[:2]
    data, shape = parts_of(builder, view, values[0])
    if index == types.slice2_type:
        bounds = context.make_helper(builder, index, values[1])
        whole = builder.icmp_signed("==", bounds.stop, INTEGER(types.int64.maxval))
        stop = builder.select(whole, shape[0], bounds.stop)
        _trap_unless(builder, bounds.start, stop, "<=")
        _trap_unless(builder, stop, shape[0], "<=")
        indices, rest = [bounds.start], [builder.sub(stop, bounds.start), *shape[1:]]
    else:
        several = isinstance(index, types.BaseTuple)
        given = cgutils.unpack_tuple(builder, values[1]) if several else [values[1]]
        pairs = zip(given, index if several else [index], strict=True)
        indices = [context.cast(builder, value, kind, types.int64) for value, kind in pairs]
        for value, length in zip(indices, shape, strict=False):
            _trap_unless(builder, value, length, "<")
        rest = shape[len(indices) :]
    offset = indices[0]
    for axis, length in enumerate(shape[1:], 1):
        offset = builder.mul(offset, length, flags=["nsw"])
        if axis < len(indices):
            offset = builder.add(offset, indices[axis], flags=["nsw"])
    return builder.gep(data, [offset], inbounds=True), rest


@infer_global(operator.getitem)
class _GetItem(AbstractTemplate):
    def generic(self, arguments: Any, _: Any) -> Any:
        result = _selected(*arguments)
        return None if result is None else result(*arguments)


@lower_builtin(operator.getitem, View, types.Any)
def _get_item(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address, shape = _locate(context, builder, signature, values)
    if shape:
        return make_view(context, builder, signature.return_type, address, shape)
    return _tagged(builder, builder.load(address), signature.return_type)


@infer_global(operator.setitem)
class _SetItem(AbstractTemplate):
    def generic(self, arguments: Any, _: Any) -> Any:
        view, index, _ = arguments
        element = _selected(view, index)
        return None if element is None else types.none(view, index, view.element)


@lower_builtin(operator.setitem, View, types.Any, types.Any)
def _set_item(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address, shape = _locate(context, builder, signature, values)
    if shape:
        raise TypeError("a kernel assigns one element at a time")
    _tagged(builder, builder.store(values[2], address), signature.args[2])
    return context.get_dummy_value()


@infer_global(len)
class _Length(AbstractTemplate):
    def generic(self, arguments: Any, _: Any) -> Any:
        return types.int64(*arguments) if isinstance(arguments[0], View) else None


@lower_builtin(len, View)
def _length(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.extract_value(values[0], 1)


@infer_getattr
class _ViewAttributes(AttributeTemplate):
    key = View

    def resolve_shape(self, view: View) -> Any:
        return types.UniTuple(types.int64, view.axes)


@lower_getattr_generic(View)
def _shape(context: Any, builder: Any, view: View, value: Any, _: str) -> Any:
    return cgutils.pack_array(builder, parts_of(builder, view, value)[1])


@infer_getattr
class _RecordAttributes(AttributeTemplate):
    key = Record

    def generic_resolve(self, record: Record, name: str) -> Any:
        return record.fields.get(name)


@lower_getattr_generic(Record)
def _field(context: Any, builder: Any, record: Record, value: Any, name: str) -> Any:
    address = field_address(builder, value, list(record.fields).index(name))
    if isinstance(record.fields[name], Record):
        return address
    load = _tagged(builder, builder.load(address), Record)
    load.align = None
    return load
