"""Teach Numba the `Lanes` of `lanes.py` as an LLVM vector, which LLVM fits to the processor's own width."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir  # type: ignore[import-untyped]
from numba import extending, types
from numba.core import cgutils

from trimfill.kernels import lanes

_INDEX = ir.IntType(32)
_FLOATS, _WORDS = ir.VectorType(ir.DoubleType(), lanes.LANES), ir.VectorType(ir.IntType(64), lanes.LANES)


class _LanesType(types.Type):  # type: ignore[misc]
    pass


_LANES = _LanesType("Lanes")
extending.register_model(_LanesType)(
    lambda manager, kind: extending.models.PrimitiveModel(manager, kind, _FLOATS)
)


def _all(value: float, kind: Any = _FLOATS) -> Any:
    return ir.Constant(kind, [value] * lanes.LANES)


def _spread(builder: Any, value: Any) -> Any:
    if value.type == _FLOATS:
        return value
    first = builder.insert_element(_all(0.0), value, _INDEX(0))
    return builder.shuffle_vector(first, first, _all(0, ir.VectorType(_INDEX, lanes.LANES)))


def _of_numbers(
    function: Any, emit: Callable[..., Any], *patterns: tuple[Any, ...], gives: Any = _LANES
) -> None:
    """`emit` writes the instructions for `function`, and is given floats already spread over the lanes."""

    def result(*given: Any) -> Any:
        return gives if given in patterns else None

    typers = {1: lambda a: result(a), 2: lambda a, b: result(a, b), 4: lambda a, b, c, d: result(a, b, c, d)}
    extending.type_callable(function)(lambda _: typers[len(patterns[0])])
    for pattern in patterns:
        extending.lower_builtin(function, *pattern)(
            lambda _, builder, __, values: emit(builder, *(_spread(builder, value) for value in values))
        )


def _intrinsic(builder: Any, name: str, gives: Any, values: Any) -> Any:
    kind = ir.FunctionType(gives, [_FLOATS])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{lanes.LANES}f64")
    return builder.call(function, [values])


def _if_less(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), then, otherwise)


def _two_to_the(builder: Any, whole: Any) -> Any:
    bits = builder.bitcast(builder.fadd(whole, _all(lanes.ROUNDER + 1023)), _WORDS)
    return builder.bitcast(builder.shl(bits, _all(52, _WORDS)), _FLOATS)


def _binary_exponent(builder: Any, positive: Any) -> Any:
    field = builder.lshr(builder.bitcast(positive, _WORDS), _all(52, _WORDS))
    bits = builder.or_(field, builder.bitcast(_all(lanes.ROUNDER), _WORDS))
    return builder.fsub(builder.bitcast(bits, _FLOATS), _all(lanes.ROUNDER + 1023))


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    start = builder.gep(data, [builder.mul(values[1], values[1].type(lanes.LANES))])
    return builder.bitcast(start, _FLOATS.as_pointer())


def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_address(context, builder, signature, values), align=8, typ=_FLOATS)


def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    builder.store(values[2], _address(context, builder, signature, values), align=8)
    return context.get_dummy_value()


def declare_lanes() -> None:
    one, either = (_LANES,), (_LANES, types.float64)
    pairs = [(a, b) for a in either for b in either]
    for name, sign in (("fadd", "add"), ("fsub", "sub"), ("fmul", "mul"), ("fdiv", "truediv")):
        _of_numbers(getattr(operator, sign), getattr(ir.IRBuilder, name), *pairs[:-1])
    _of_numbers(lanes.if_less, _if_less, *(compared + chosen for compared in pairs[:-1] for chosen in pairs))
    _of_numbers(lanes.spread, _spread, (types.float64,))
    _of_numbers(lanes.sqrt, lambda builder, x: _intrinsic(builder, "sqrt", _FLOATS, x), one)
    _of_numbers(lanes.two_to_the, _two_to_the, one)
    _of_numbers(lanes.binary_exponent, _binary_exponent, one)
    _of_numbers(
        lanes.largest,
        lambda builder, x: _intrinsic(builder, "vector.reduce.fmax", ir.DoubleType(), x),
        one,
        gives=types.float64,
    )
    flat = types.float64[::1]
    extending.type_callable(lanes.load)(lambda _: lambda array, slot: _LANES(flat, types.intp))
    extending.lower_builtin(lanes.load, flat, types.intp)(_load)
    extending.type_callable(lanes.store)(
        lambda _: lambda array, slot, x: types.none(flat, types.intp, _LANES)
    )
    extending.lower_builtin(lanes.store, flat, types.intp, _LANES)(_store)
