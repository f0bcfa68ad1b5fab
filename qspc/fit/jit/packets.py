"""The SIMD value of the kernels: a packet of real or complex numbers, one in each lane, with +, − and ×.

LLVM's vectoriser gives up on short loops over arrays that may overlap, and is slow to compile when it does not. So
kernels state their vectors, and one source serves real and complex numbers of either precision:

    load, store, spread = packet_access(lambda float_bytes: LANES, flags=("contract",))
    store(array, at, load(array, at) * spread(array, 2.0))

In memory a complex packet is its real parts, then its imaginary parts; `pack` and `unpack` convert. Nothing here
checks bounds.
"""

import math
import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir  # type: ignore[import-untyped, unused-ignore]
from numba import types
from numba.core.cgutils import make_anonymous_struct, pack_array, unpack_tuple
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from qspc.linalg.arrays import Array

LANE_BITS = 3
LANES = 1 << LANE_BITS
"""The lanes that `pack`, `unpack`, `total` and `gather` work with."""
_INDEX = ir.IntType(32)
_CACHE_LINE = 64


def aligned_empty(shape: tuple[int, ...], dtype: np.dtype[Any]) -> Array:
    """An array that starts on a cache line, so that no packet straddles two."""
    length = math.prod(shape) * dtype.itemsize
    raw = np.empty(length + _CACHE_LINE, np.uint8)
    skip = -raw.ctypes.data % _CACHE_LINE
    return raw[skip : skip + length].view(dtype).reshape(shape)


def pack(vector: Array) -> Array:
    """A copy of the same shape and type, whose floats go by [packet, part, lane] in place of [packet, lane, part]."""
    floats = vector.view(vector.real.dtype).reshape(len(vector) // LANES, LANES, -1)
    return floats.mT.flatten().view(vector.dtype)


def unpack(packed: Array) -> Array:
    """The reverse of `pack`."""
    floats = packed.view(packed.real.dtype).reshape(len(packed) // LANES, -1, LANES)
    return floats.mT.flatten().view(packed.dtype)


class _Packet(types.Type):  # type: ignore[misc]
    """To LLVM, an array of one vector if real and of two if complex."""

    def __init__(self, dtype: Any, lanes_for: Callable[[int], int], flags: tuple[str, ...]) -> None:
        self.dtype, self.flags = dtype, flags
        self.float_type = getattr(dtype, "underlying_float", dtype)
        self.parts = 2 if isinstance(dtype, types.Complex) else 1
        self.lanes = lanes_for(self.float_type.bitwidth // 8)
        super().__init__(f"Packet({dtype}, {self.lanes}, {flags})")


def _model(manager: Any, packet: _Packet) -> Any:
    vector = ir.VectorType(manager.lookup(packet.float_type).get_value_type(), packet.lanes)
    return models.PrimitiveModel(manager, packet, ir.ArrayType(vector, packet.parts))


def _shuffle(builder: Any, first: Any, second: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(_INDEX, len(lanes))(lanes))


def _addresses(context: Any, builder: Any, packet: _Packet, array_type: Any, array: Any, index: Any) -> list[Any]:
    """A pointer to each part of the packet that starts at a flat index."""
    data = context.make_array(array_type)(context, builder, array).data
    first = builder.bitcast(builder.gep(data, [index]), context.get_value_type(packet).element.as_pointer())
    return [builder.gep(first, [_INDEX(part)]) for part in range(packet.parts)]


def packet_access(lanes_for: Callable[[int], int], flags: tuple[str, ...]) -> tuple[Any, Any, Any]:
    """The three functions by which a file of kernels makes its packets from contiguous arrays.

    - load(array, index): the packet that starts at a flat index.
    - store(array, index, packet): the reverse.
    - spread(array, value): a packet of the array's type that holds the value in every lane.

    `lanes_for` gives the number of lanes from the bytes in a float. `flags` are LLVM's fast-math flags for +, − and ×.
    """

    def load(_: Any, array: Any, index: Any) -> Any:
        packet = _Packet(array.dtype, lanes_for, flags)

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            addresses = _addresses(context, builder, packet, array, *arguments)
            vector = context.get_value_type(packet).element
            return pack_array(builder, [builder.load(address, align=1, typ=vector) for address in addresses])

        return packet(array, types.intp), generate

    def store(_: Any, array: Any, index: Any, value: Any) -> Any:
        packet = _Packet(array.dtype, lanes_for, flags)

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
            addresses = _addresses(context, builder, packet, array, *arguments[:2])
            for part, address in zip(unpack_tuple(builder, arguments[2]), addresses, strict=True):
                builder.store(part, address, align=1)

        return types.void(array, types.intp, packet), generate

    def spread(_: Any, array: Any, value: Any) -> Any:
        packet = _Packet(array.dtype, lanes_for, flags)

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            blank, scalar = context.get_value_type(packet).element(ir.Undefined), arguments[1]
            scalars = [scalar] if packet.parts == 1 else unpack_tuple(builder, scalar)
            firsts = [builder.insert_element(blank, part, _INDEX(0)) for part in scalars]
            return pack_array(builder, [_shuffle(builder, first, blank, [0] * packet.lanes) for first in firsts])

        return packet(array, array.dtype), generate

    return intrinsic(load), intrinsic(store), intrinsic(spread)


def _total(_: Any, packet: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        sums = []
        for part in unpack_tuple(builder, arguments[0]):
            for bit in reversed(range(LANE_BITS)):
                partners = [lane ^ (1 << bit) for lane in range(LANES)]
                part = builder.fadd(part, _shuffle(builder, part, part, partners))
            sums.append(builder.extract_element(part, _INDEX(0)))
        return sums[0] if packet.parts == 1 else make_anonymous_struct(builder, sums)

    return packet.dtype(packet), generate


def _entry(_: Any, array: Any, index: Any) -> Any:
    packet = _Packet(array.dtype, lambda float_bytes: LANES, ())

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lane = builder.and_(arguments[1], arguments[1].type(LANES - 1))
        number = context.get_value_type(packet.float_type)
        parts = [
            builder.load(builder.gep(builder.bitcast(address, number.as_pointer()), [lane]), typ=number)
            for address in _addresses(context, builder, packet, array, arguments[0], builder.sub(arguments[1], lane))
        ]
        return parts[0] if packet.parts == 1 else make_anonymous_struct(builder, parts)

    return array.dtype(array, types.intp), generate


def _gather(_: Any, first: Any, second: Any, bit: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = list(zip(unpack_tuple(builder, arguments[0]), unpack_tuple(builder, arguments[1]), strict=True))
        result = arguments[0]
        for known in range(LANE_BITS):
            mask, chosen = 1 << known, value.literal_value << known
            # A shuffle numbers the lanes of its second vector from LANES on.
            lanes = [((lane & ~mask) | chosen) + (LANES if lane & mask else 0) for lane in range(LANES)]
            mixed = pack_array(builder, [_shuffle(builder, *pair, lanes) for pair in pairs])
            result = builder.select(builder.icmp_signed("==", arguments[2], arguments[2].type(known)), mixed, result)
        return result

    return (first(first, second, types.intp, value), generate) if isinstance(value, types.IntegerLiteral) else None


def _arithmetic(operation: str, context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Emit "add", "sub", "mul" or "dot" for two packets of one type."""
    flags = signature.return_type.flags
    add, subtract, times = (partial(method, flags=flags) for method in (builder.fadd, builder.fsub, builder.fmul))
    left, right = (unpack_tuple(builder, argument) for argument in arguments)
    if operation in ("add", "sub"):
        return pack_array(builder, list(map(add if operation == "add" else subtract, left, right)))
    if len(left) == 1:
        return pack_array(builder, [times(left[0], right[0])])
    (a, b), (c, d) = left, right
    for_real, for_imaginary = (add, subtract) if operation == "dot" else (subtract, add)
    return pack_array(builder, [for_real(times(a, c), times(b, d)), for_imaginary(times(a, d), times(b, c))])


def _dot(_: Any, left: Any, right: Any) -> Any:
    return left(left, right), partial(_arithmetic, "dot")


def _result_type(_: Any) -> Callable[[Any, Any], Any]:
    return lambda left, right: left if isinstance(left, _Packet) and left == right else None


register_model(_Packet)(_model)
for _operator in operator.add, operator.sub, operator.mul:
    type_callable(_operator)(_result_type)
    lower_builtin(_operator, _Packet, _Packet)(partial(_arithmetic, _operator.__name__))

dot = intrinsic(_dot)
"""dot(left, right): conj(left) × right, lane by lane."""
total = intrinsic(_total)
"""total(packet): the sum of its lanes."""
entry = intrinsic(_entry)
"""entry(array, index): one number of a packed array, by its flat index before packing."""
gather = intrinsic(_gather)
"""gather(first, second, bit, value): the lanes of both where that bit has the value; the bit now tells which."""
