"""The memory that kernels make their arrays in, and the calls that give it back.

It is a stack: first a block in the entry's own frame, then a chain of blocks from malloc. Its
state lies behind the slot for an exception, whose address Numba passes to every function.
"""

from typing import Any

from llvmlite import ir
from numba.core import cgutils

from contlab.jit.datatypes import ADDRESS, INTEGER, WORD, field_address
from contlab.jit.language import LANES, STACK_BYTES

NO_MEMORY, CALLBACK_FAILED = 77, 78  # statuses that Numba does not use
_ALIGNMENT = LANES * WORD  # so that no value of `Lanes` straddles two cache lines
# The exception, the first free byte, the end of the block, and the last block from malloc.
_STATE = ir.LiteralStructType([ADDRESS] * 4)
_TOP, _END, _CHAIN = 1, 2, 3


def define_functions(module: Any) -> None:
    builder, (state, size) = _begin(module, "contlab.allocate", ADDRESS, INTEGER)
    padded = builder.and_(builder.add(size, INTEGER(_ALIGNMENT - 1)), INTEGER(-_ALIGNMENT))
    top, end, chain = (field_address(builder, state, k) for k in (_TOP, _END, _CHAIN))

    start = builder.load(top)
    room = builder.sub(*(builder.ptrtoint(each, INTEGER) for each in (builder.load(end), start)))
    with cgutils.if_likely(builder, builder.icmp_unsigned("<=", padded, room)):
        builder.store(builder.gep(start, [padded]), top)
        builder.ret(start)
    block = call(builder, "malloc", ADDRESS, builder.add(padded, INTEGER(_ALIGNMENT)))
    with cgutils.if_unlikely(builder, cgutils.is_null(builder, block)):
        builder.ret(block)
    builder.store(builder.load(chain), builder.bitcast(block, ADDRESS.as_pointer()))
    builder.store(block, chain)
    excess = builder.and_(builder.ptrtoint(block, INTEGER), INTEGER(_ALIGNMENT - 1))
    builder.ret(builder.gep(block, [builder.sub(INTEGER(_ALIGNMENT), excess)]))

    builder, (state, kept) = _begin(module, "contlab.free", ir.VoidType(), ADDRESS)
    chain, loop = field_address(builder, state, _CHAIN), builder.append_basic_block()
    builder.branch(loop)
    builder.position_at_end(loop)
    block = builder.load(chain)
    with builder.if_then(builder.icmp_unsigned("==", block, kept)):
        builder.ret_void()
    builder.store(builder.load(builder.bitcast(block, ADDRESS.as_pointer())), chain)
    call(builder, "free", ir.VoidType(), block)
    builder.branch(loop)


def fresh_state(builder: Any) -> Any:
    block = cgutils.alloca_once(builder, ir.IntType(8), STACK_BYTES)
    block.align = _ALIGNMENT
    parts = [ADDRESS(None), block, builder.gep(block, [INTEGER(STACK_BYTES)]), ADDRESS(None)]
    return cgutils.alloca_once_value(builder, cgutils.make_anonymous_struct(builder, parts))


def callers_state(builder: Any) -> Any:
    return builder.bitcast(builder.function.args[1], _STATE.as_pointer())


def allocate(builder: Any, size: Any) -> Any:
    """This many bytes."""
    memory = call(builder, "contlab.allocate", ADDRESS, callers_state(builder), size)
    with cgutils.if_unlikely(builder, cgutils.is_null(builder, memory)):
        builder.ret(ir.IntType(32)(NO_MEMORY))
    return memory


def mark(builder: Any, state: Any) -> tuple[Any, Any]:
    top, chain = (builder.load(field_address(builder, state, k)) for k in (_TOP, _CHAIN))
    return top, chain


def release(builder: Any, state: Any, earlier: tuple[Any, Any]) -> None:
    """Give back all that was allocated since `mark`."""
    top, chain = earlier
    builder.store(top, field_address(builder, state, _TOP))
    latest = builder.load(field_address(builder, state, _CHAIN))
    with cgutils.if_unlikely(builder, builder.icmp_unsigned("!=", latest, chain)):
        call(builder, "contlab.free", ir.VoidType(), state, chain)


def call(builder: Any, name: str, result: Any, *arguments: Any, fixed: int | None = None) -> Any:
    """Call a C function; if it is variadic, `fixed` counts its named arguments."""
    kinds = [argument.type for argument in arguments[:fixed]]
    kind = ir.FunctionType(result, kinds, var_arg=fixed is not None)
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def _begin(module: Any, name: str, result: Any, argument: Any) -> tuple[Any, Any]:
    function = ir.Function(module, ir.FunctionType(result, [_STATE.as_pointer(), argument]), name)
    # Out of LLVM's sight, lest it move one array's use past the next use of the same memory.
    function.attributes.add("noinline")
    return ir.IRBuilder(function.append_basic_block()), function.args
