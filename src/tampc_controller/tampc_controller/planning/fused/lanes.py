"""A Numba type that holds one float32 for each of 32 particles, in SIMD registers.

Numba vectorises only innermost loops and keeps their sums in memory. With this type a kernel is
written as for one particle, its sums stay in registers, and LLVM maps each operation to whatever
vector instructions the processor has. Everything here can be called only from compiled code.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, overload, register_model

from tampc_controller.planning.compiled import inlined

WIDTH = 32

_FLOATS = ir.VectorType(ir.FloatType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(32), WIDTH)

intrinsic: Callable[..., Any] = extending.intrinsic
Lanes = Any  # the annotation of a value of this type


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_lanes = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _FLOATS)  # type: ignore[no-untyped-call, unused-ignore]


def _vector(context: Any, builder: Any, value: Any, numba_type: Any) -> Any:
    """Return `value` as a vector, copying a number to every lane."""
    if numba_type == _lanes:
        return value
    number = context.cast(builder, value, numba_type, types.float32)
    first = builder.insert_element(_FLOATS(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _INTEGERS(None))


def _emitting(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Return Numba's code generator for `emit(builder, *vectors)`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_vector(context, builder, *pair) for pair in pairs))

    return generate


def _unary(emit: Callable[..., Any]) -> Any:
    return intrinsic(lambda typing_context, a: (_lanes(a), _emitting(emit)))


def _binary(emit: Callable[..., Any]) -> Any:
    return intrinsic(lambda typing_context, a, b: (_lanes(a, b), _emitting(emit)))


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, a: Any) -> Any:
        signature = ir.FunctionType(_FLOATS, [_FLOATS])
        function = cgutils.get_or_insert_function(
            builder.module, signature, f"llvm.{name}.v{WIDTH}f32"
        )
        return builder.call(function, [a])

    return emit


def _define_operator(function: Any, instruction: str) -> None:
    # "contract" lets a product and a sum fuse into one instruction.
    apply = _binary(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=["contract"]))
    overload(function)(lambda a, b: (lambda a, b: apply(a, b)) if _lanes in (a, b) else None)


def _emit_power_of_two(builder: Any, a: Any) -> Any:
    exponent = builder.add(builder.fptosi(a, _INTEGERS), _INTEGERS([127] * WIDTH))
    return builder.bitcast(builder.shl(exponent, _INTEGERS([23] * WIDTH)), _FLOATS)


def _row_pointer(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    row = context.cast(builder, values[1], signature.args[1], types.intp)
    start = builder.gep(data, [builder.mul(row, row.type(WIDTH))])
    return builder.bitcast(start, _FLOATS.as_pointer())


_define_operator(operator.add, "fadd")
_define_operator(operator.iadd, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
splat = _unary(lambda builder, a: a)
sqrt = _unary(_llvm("sqrt"))
maximum = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), b, a))
minimum = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), b, a))
_rounded = _unary(_llvm("rint"))
_power_of_two = _unary(_emit_power_of_two)


@intrinsic
def load(typing_context: Any, rows: Any, row: Any) -> Any:
    """Return one row of a contiguous float32 array of shape (any, WIDTH), unchecked."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_row_pointer(context, builder, signature, values), align=4)

    return _lanes(rows, row), generate


@intrinsic
def store(typing_context: Any, rows: Any, row: Any, value: Any) -> Any:
    """Overwrite one row of such an array, unchecked."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _row_pointer(context, builder, signature, values), align=4)

    return types.void(rows, row, _lanes), generate


@inlined
def exp(x: Lanes) -> Lanes:
    """Return e^x for x <= 0, to float32 precision; never below e^-24, to keep denormals out."""
    x = maximum(x, -24.0)
    twos = _rounded(x * (1 / math.log(2)))
    r = x - twos * math.log(2)
    series = 1 + r * (1 + r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r * (1 / 120 + r * (1 / 720))))))
    return series * _power_of_two(twos)


@inlined
def wrap(angle: Lanes) -> Lanes:
    """Return the same angle in [-pi, pi]."""
    return angle - _rounded(angle * (0.5 / math.pi)) * (2 * math.pi)


@inlined
def sin(angle: Lanes) -> Lanes:
    """Return the sine, from its series up to the 17th power."""
    x = wrap(angle)
    series = splat(1.0)
    for power in range(17, 1, -2):
        series = 1 - x * x * (1 / (power * (power - 1))) * series
    return x * series
