"""Let a Numba kernel work on several neighbouring entries at once.

In ``for j in lanes(u): u[i, j] *= m[j]``, the index ``j`` stands for WIDTH entries, and the
arithmetic becomes vector instructions. Left to itself, LLVM vectorises interleaved complex
numbers with slow shuffles. Arrays must be C-contiguous, of float64 or complex128, with rows
padded to a multiple of WIDTH, as `fourier.Workspace` makes them.
"""

import operator
import platform
from collections.abc import Callable
from functools import reduce
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl
from numba.extending import lower_builtin, models, overload, register_model

WIDTH = 8
VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
# The entry that each lane holds. In this order, splitting complex numbers into real and
# imaginary parts never crosses a 128-bit boundary. The permutation is its own inverse.
ORDER = [start + k for start in range(0, WIDTH, 4) for k in (0, 2, 1, 3)]
# Fuse multiply-adds, and nothing else: full fast-math would compile NaNs away.
FLAGS = ("contract",)

INLINE: Any = {"forceinline": True, "error_model": "numpy"}
intrinsic: Any = extending.intrinsic  # its type stub counts the context as an argument


class Pack(types.Type):
    """WIDTH numbers, held as one vector of real parts and, if complex, one of imaginary."""

    def __init__(self, parts: int) -> None:
        self.parts = parts
        super().__init__(f"Pack({parts})")


class Lanes(types.Type):
    """The index of a pack in its row."""


class LaneIterator(types.SimpleIteratorType):
    pass


LANES = Lanes("Lanes")
LANE_ITERATOR = LaneIterator("LaneIterator", LANES)

register_model(Pack)(lambda m, t: models.PrimitiveModel(m, t, ir.ArrayType(VECTOR, t.parts)))
register_model(Lanes)(lambda m, t: models.PrimitiveModel(m, t, cgutils.intp_t))
register_model(LaneIterator)(
    lambda m, t: models.StructModel(
        m, t, [("next", types.EphemeralPointer(types.intp)), ("stop", types.intp)]
    )
)


@intrinsic
def lanes(_: Any, array: Any) -> Any:
    """Iterate over the packs of a row of `array`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        shape = context.make_array(array)(context, builder, args[0]).shape
        iterator = context.make_helper(builder, LANE_ITERATOR)
        iterator.next = cgutils.alloca_once_value(builder, cgutils.intp_t(0))
        iterator.stop = builder.extract_value(shape, array.ndim - 1)
        return iterator._getvalue()

    return LANE_ITERATOR(array), generate


@lower_builtin("iternext", LaneIterator)
@iternext_impl(RefType.UNTRACKED)
def _next_lanes(context: Any, builder: Any, signature: Any, args: Any, result: Any) -> None:
    iterator = context.make_helper(builder, LANE_ITERATOR, args[0])
    start = builder.load(iterator.next)
    result.set_valid(builder.icmp_signed("<", start, iterator.stop))
    result.yield_(start)
    builder.store(builder.add(start, start.type(WIDTH)), iterator.next)


def _shuffle(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(
        first, second, ir.VectorType(cgutils.int32_t, len(order))(order)
    )


def _part_count(kind: Any) -> int:
    return kind.parts if isinstance(kind, Pack) else 1 + isinstance(kind, types.Complex)


def _split(context: Any, builder: Any, kind: Any, value: Any) -> list[Any]:
    """The one or two vectors of a pack, or of a scalar repeated in every lane."""
    if isinstance(kind, Pack):
        return cgutils.unpack_tuple(builder, value)
    if isinstance(kind, types.Complex):
        scalars = cgutils.unpack_tuple(builder, value, 2)
    else:
        scalars = [context.cast(builder, value, kind, types.float64)]
    seeds = [builder.insert_element(VECTOR(None), x, cgutils.int32_t(0)) for x in scalars]
    return [_shuffle(builder, seed, seed, [0] * WIDTH) for seed in seeds]


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind = signature.args[0]
    array = context.make_array(kind)(context, builder, args[0])
    index = [args[1]] if kind.ndim == 1 else cgutils.unpack_tuple(builder, args[1], 2)
    pointer = cgutils.get_item_pointer(context, builder, kind, array, index)
    doubles = ir.VectorType(ir.DoubleType(), WIDTH * _part_count(kind.dtype))
    return builder.bitcast(pointer, doubles.as_pointer())


@intrinsic
def _load(_: Any, array: Any, index: Any) -> Any:
    count = _part_count(array.dtype)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        raw = builder.load(_address(context, builder, signature, args), align=8)
        orders = [[count * k + part for k in ORDER] for part in range(count)]
        return cgutils.pack_array(builder, [_shuffle(builder, raw, raw, o) for o in orders])

    return Pack(count)(array, index), generate


@intrinsic
def _store(_: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        parts = _split(context, builder, value, args[2])
        order = [k + WIDTH * part for k in ORDER for part in range(len(parts))]
        raw = _shuffle(builder, parts[0], parts[-1], order)
        builder.store(raw, _address(context, builder, signature, args), align=8)

    if value == Pack(_part_count(array.dtype)):
        return types.void(array, index, value), generate


def _indexes_a_pack(array: Any, index: Any) -> bool:
    last = index.types[-1] if isinstance(index, types.Tuple) and len(index) else index
    return last == LANES and array.layout == "C"


@overload(operator.getitem, jit_options=INLINE)
def _getitem(array, index):  # type: ignore[no-untyped-def]  # Numba compares the signatures
    if _indexes_a_pack(array, index):
        return lambda array, index: _load(array, index)


@overload(operator.setitem, jit_options=INLINE)
def _setitem(array, index, value):  # type: ignore[no-untyped-def]
    if _indexes_a_pack(array, index):
        return lambda array, index, value: _store(array, index, value)


def _unary(emit: Callable[..., Any], returns: Callable[[Pack], Any]) -> Any:
    """A function of one pack, from the instructions `emit(builder, *parts)`."""

    def resolve(_: Any, pack: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            result = emit(builder, *_split(context, builder, pack, args[0]))
            return cgutils.pack_array(builder, result) if isinstance(result, list) else result

        return returns(pack)(pack), generate

    return intrinsic(resolve)


def _binary(emit: Callable[..., list[Any]], *operators: Callable[..., Any]) -> None:
    """Define operators between a pack and a pack or a scalar."""

    @intrinsic
    def apply(_: Any, a: Any, b: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            left, right = (
                _split(context, builder, a, args[0]),
                _split(context, builder, b, args[1]),
            )
            return cgutils.pack_array(builder, emit(builder, left, right))

        return Pack(max(_part_count(a), _part_count(b)))(a, b), generate

    def resolve(a, b):  # type: ignore[no-untyped-def]
        if isinstance(a, Pack) or isinstance(b, Pack):
            return lambda a, b: apply(a, b)

    for function in operators:
        overload(function, jit_options=INLINE)(resolve)


def _add(builder: Any, a: list[Any], b: list[Any]) -> list[Any]:
    sums = [builder.fadd(x, y, flags=FLAGS) for x, y in zip(a, b, strict=False)]
    return sums + a[len(b) :] + b[len(a) :]


def _subtract(builder: Any, a: list[Any], b: list[Any]) -> list[Any]:
    return _add(builder, a, [builder.fneg(y) for y in b])


def _multiply(builder: Any, a: list[Any], b: list[Any]) -> list[Any]:
    products = [builder.fmul(x, y, flags=FLAGS) for x in a for y in b]
    if len(products) < 4:
        return products
    return _add(builder, products[:2], [builder.fneg(products[3]), products[2]])


def _call(builder: Any, name: str, x: Any) -> Any:
    signature = ir.FunctionType(VECTOR, [VECTOR])
    function = cgutils.get_or_insert_function(
        builder.module, signature, f"llvm.{name}.v{WIDTH}f64"
    )
    return builder.call(function, [x])


def _sum(builder: Any, x: Any) -> Any:
    return reduce(
        builder.fadd, [builder.extract_element(x, cgutils.int32_t(k)) for k in range(WIDTH)]
    )


_binary(_add, operator.add, operator.iadd)
_binary(_subtract, operator.sub, operator.isub)
_binary(_multiply, operator.mul, operator.imul)

conj = _unary(lambda b, x, y: [x, b.fneg(y)], lambda _: Pack(2))
abs2 = _unary(
    lambda b, x, y: _add(b, _multiply(b, [x], [x]), _multiply(b, [y], [y])), lambda _: Pack(1)
)
fabs = _unary(lambda b, x: [_call(b, "fabs", x)], lambda _: Pack(1))
rint = _unary(lambda b, x: [_call(b, "rint", x)], lambda _: Pack(1))
lane_sum = _unary(
    lambda b, x, y: cgutils.make_anonymous_struct(b, [_sum(b, x), _sum(b, y)]),
    lambda _: types.complex128,
)


def _real_arguments(context: Any, builder: Any, signature: Any, args: Any) -> list[Any]:
    return [
        _split(context, builder, *pair)[0] for pair in zip(signature.args, args, strict=True)
    ]


@intrinsic
def complex_pack(_: Any, real: Any, imaginary: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return cgutils.pack_array(builder, _real_arguments(context, builder, signature, args))

    return Pack(2)(real, imaginary), generate


@intrinsic
def all_below(_: Any, pack: Any, limit: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        below = builder.fcmp_ordered("<", *_real_arguments(context, builder, signature, args))
        mask = builder.bitcast(below, ir.IntType(WIDTH))
        return builder.icmp_signed("==", mask, mask.type(-1))

    return types.boolean(pack, limit), generate


def _planar_address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind = signature.args[0]
    data = context.make_array(kind)(context, builder, args[0]).data
    packs = builder.bitcast(data, ir.ArrayType(VECTOR, _part_count(kind.dtype)).as_pointer())
    return builder.gep(packs, [args[1]])


@intrinsic
def planar(_: Any, array: Any, row: Any) -> Any:
    """The pack in a row of WIDTH entries that holds the real parts first, so needs no shuffle."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_planar_address(context, builder, signature, args), align=8)

    return Pack(_part_count(array.dtype))(array, types.intp), generate


@intrinsic
def set_planar(_: Any, array: Any, row: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _planar_address(context, builder, signature, args), align=8)

    if value == Pack(_part_count(array.dtype)):
        return types.void(array, types.intp, value), generate


times_i = _unary(lambda b, x, y: [b.fneg(y), x], lambda _: Pack(2))
from_next_lane, from_previous_lane = (
    _unary(
        lambda b, *parts, by=by: [
            _shuffle(b, x, x, [(k + by) % WIDTH for k in range(WIDTH)]) for x in parts
        ],
        lambda pack: pack,
    )
    for by in (1, -1)
)


# A wave's far tails become subnormal numbers, which many x86 processors take a hundred cycles over.
_X86 = platform.machine() in ("x86_64", "AMD64")
_FLUSH_TO_ZERO = 0x8040


def _control_word(builder: Any, instruction: str, value: Any) -> Any:
    word = cgutils.alloca_once_value(builder, value)
    if _X86:
        signature = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t])
        name = f"llvm.x86.sse.{instruction}"
        function = cgutils.get_or_insert_function(builder.module, signature, name)
        builder.call(function, [builder.bitcast(word, cgutils.voidptr_t)])
    return builder.load(word)


@intrinsic
def flush_subnormals(_: Any) -> Any:
    """Round them to zero in this thread, until `restore_subnormals` gets the result."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        mode = _control_word(builder, "stmxcsr", cgutils.int32_t(0))
        _control_word(builder, "ldmxcsr", builder.or_(mode, cgutils.int32_t(_FLUSH_TO_ZERO)))
        return mode

    return types.int32(), generate


@intrinsic
def restore_subnormals(_: Any, mode: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        _control_word(builder, "ldmxcsr", args[0])

    return types.void(types.int32), generate
