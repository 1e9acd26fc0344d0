"""Teaches Numba the type and the operations of `lanes`, as LLVM's vectors for any processor.

Each operation is a function of its arguments' types. It gives the result's type, or None if it does
not apply, and a function that emits the code from the arguments.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import lower_builtin, models, register_model

from marine_atlas.compiling import lanes
from marine_atlas.compiling.lanes import LANES

_BIT, _INT, _LONG = ir.IntType(1), ir.IntType(32), ir.IntType(64)
# A long series comes from memory twice as fast if it is asked for so many places ahead.
_AHEAD = 512


class Vector(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any, count: int) -> None:
        self.dtype, self.count = dtype, count
        self.is_float = isinstance(dtype, types.Float)
        self.is_signed = getattr(dtype, "signed", False)
        super().__init__(f"lanes{count}_{dtype}")


@register_model(Vector)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Vector) -> None:
        element = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, kind.count))


class _Code:
    """The arguments of one call, and the means to emit code for it."""

    def __init__(self, context: Any, builder: Any, called: Any, values: Any) -> None:
        self.context, self.builder, self.values = context, builder, values
        self.kinds, self.result = called.args, called.return_type

    def type(self, kind: Any = None) -> Any:
        return self.context.get_value_type(kind or self.result)

    def number(self, index: int, dtype: Any = types.int64) -> Any:
        return self.context.cast(self.builder, self.values[index], self.kinds[index], dtype)

    def lanes(self, index: int, kind: Vector) -> Any:
        if isinstance(self.kinds[index], Vector):
            return self.values[index]
        return self.spread(self.number(index, kind.dtype), kind.count)

    def spread(self, value: Any, count: int) -> Any:
        one = self.builder.insert_element(ir.VectorType(value.type, 1)(None), value, _INT(0))
        return self.shuffle(one, one, [0] * count)

    def shuffle(self, first: Any, second: Any, order: list[int]) -> Any:
        return self.builder.shuffle_vector(first, second, ir.VectorType(_INT, len(order))(order))

    def pointer(self, index: int, at: Any, to: Any = None) -> Any:
        array = self.context.make_array(self.kinds[index])
        start = self.builder.gep(array(self.context, self.builder, self.values[index]).data, [at])
        return self.builder.bitcast(start, to.as_pointer()) if to else start

    def prefetch(self, at: Any) -> None:
        start = self.pointer(0, at, ir.IntType(8))
        self.call("prefetch.p0", ir.VoidType(), start, *map(_INT, (0, 3, 1)))

    def if_whole(self, count: int) -> Any:
        """Of a load or store up to a stop. Some processors take a part one lane at a time."""
        left = self.builder.sub(self.number(2), self.number(1))
        return self.builder.if_else(self.builder.icmp_signed(">=", left, _LONG(count)), likely=True)

    def kept(self, count: int) -> Any:
        left = self.builder.trunc(self.builder.sub(self.number(2), self.number(1)), _INT)
        numbers = ir.VectorType(_INT, count)([*range(count)])
        return self.builder.icmp_signed("<", numbers, self.spread(left, count))

    def call(self, name: str, result: Any, *arguments: Any, **options: Any) -> Any:
        kind = ir.FunctionType(result, [own.type for own in arguments])
        function = cgutils.get_or_insert_function(self.builder.module, kind, f"llvm.{name}")
        return self.builder.call(function, arguments, **options)


Defined = tuple[Any, Callable[[_Code], Any]] | None


def _defines(function: Any, *patterns: tuple[Any, ...]) -> Callable[[Callable[..., Defined]], Any]:
    """`patterns` keep it from the uses of a function of Python's or NumPy's that have no lanes."""

    def register(define: Callable[..., Defined]) -> Any:
        class Template(AbstractTemplate):  # type: ignore[misc]
            key, prefer_literal = function, True

            def generic(self, kinds: tuple[Any, ...], _: Any) -> Any:
                if patterns and not any(isinstance(kind, Vector) for kind in kinds):
                    return None
                return signature(found[0], *kinds) if (found := define(*kinds)) else None

        def lower(context: Any, builder: Any, called: Any, values: Any) -> Any:
            defined = define(*called.args)
            assert defined
            made = defined[1](_Code(context, builder, called, values))
            return context.get_dummy_value() if called.return_type == types.none else made

        infer_global(function, types.Function(Template))
        for pattern in patterns or [(types.VarArg(types.Any),)]:
            lower_builtin(function, *pattern)(lower)
        return define

    return register


def _suffix(kind: Vector) -> str:
    return f"v{kind.count}{'f' if kind.is_float else 'i'}{kind.dtype.bitwidth}"


def _common(*kinds: Any) -> Vector | None:
    found = {kind for kind in kinds if isinstance(kind, Vector)}
    return found.pop() if len(found) == 1 else None


def _holding(dtype: Any, count: Any) -> Vector:
    if count is None or isinstance(count, Vector):
        return Vector(dtype, count.count if count else LANES)
    item_bytes = getattr(dtype, "bitwidth", 8) // 8
    is_wide = "+avx512f" in cpu_target.target_context.codegen().magic_tuple()[2].split(",")
    return Vector(dtype, lanes.counted(count.literal_value, item_bytes, 64 if is_wide else 32))


def _of(array: Any, count: Any = None) -> Vector:
    if array.layout != "C":
        raise TypeError(f"Lanes need a contiguous array, and not {array}")
    return _holding(array.dtype, count)


@_defines(lanes.load)
def _load(array: Any, at: Any, count: Any = None) -> Defined:
    return _of(array, count), lambda c: c.builder.load(c.pointer(0, c.number(1), c.type()), align=1)


@_defines(lanes.load_some)
def _load_some(array: Any, at: Any, stop: Any, blank: Any, count: Any = None) -> Defined:
    def emit(c: _Code) -> Any:
        start, name = c.pointer(0, c.number(1), c.type()), f"masked.load.{_suffix(c.result)}.p0"
        found = cgutils.alloca_once(c.builder, c.type())
        c.prefetch(c.builder.add(c.number(1), _LONG(_AHEAD)))
        with c.if_whole(c.result.count) as (whole, part):
            with whole:
                c.builder.store(c.builder.load(start, align=1), found)
            with part:
                blank = c.lanes(3, c.result)
                c.builder.store(
                    c.call(name, c.type(), start, _INT(1), c.kept(c.result.count), blank), found
                )
        return c.builder.load(found)

    return _of(array, count), emit


@_defines(lanes.store)
def _store(array: Any, at: Any, kind: Vector) -> Defined:
    def emit(c: _Code) -> None:
        c.builder.store(c.values[2], c.pointer(0, c.number(1), c.type(kind)), align=1)

    return (types.none, emit) if kind.dtype == _of(array).dtype else None


@_defines(lanes.store_some)
def _store_some(array: Any, at: Any, stop: Any, kind: Vector) -> Defined:
    def emit(c: _Code) -> None:
        start, name = c.pointer(0, c.number(1), c.type(kind)), f"masked.store.{_suffix(kind)}.p0"
        with c.if_whole(kind.count) as (whole, part):
            with whole:
                c.builder.store(c.values[3], start, align=1)
            with part:
                c.call(name, ir.VoidType(), c.values[3], start, _INT(1), c.kept(kind.count))

    return (types.none, emit) if kind.dtype == _of(array).dtype else None


@_defines(lanes.gather)
def _gather(table: Any, places: Vector) -> Defined:
    """By plain loads. The processors' own instruction for it is seldom faster, and often slower."""

    def emit(c: _Code) -> Any:
        found, build = c.type()(None), c.builder
        for lane in map(_INT, range(places.count)):
            at = build.zext(build.extract_element(c.values[1], lane), _LONG)
            found = build.insert_element(found, build.load(c.pointer(0, at)), lane)
        return found

    if table == types.none:
        return places, lambda c: c.values[1]
    return Vector(_of(table).dtype, places.count), emit


@_defines(lanes.prefetch)
def _prefetch(*_: Any) -> Defined:
    return types.none, lambda c: c.prefetch(c.number(1))


@_defines(lanes.turn)
def _turn(source: Any, at: Any, stride: Any, target: Any, *_: Any) -> Defined:
    """Processors shuffle fast only within 16 bytes, so those squares are put in place by loads."""

    def emit(c: _Code) -> None:
        def row(array: int, number: int, column: int, count: int) -> Any:
            at = build.add(c.number(array + 1), build.mul(c.number(array + 2), _LONG(number)))
            return c.pointer(
                array, build.add(at, _LONG(column)), c.type(Vector(source.dtype, count))
            )

        def joined(parts: list[Any]) -> Any:
            if len(parts) == 1:
                return parts[0]
            first, second = joined(parts[: len(parts) // 2]), joined(parts[len(parts) // 2 :])
            return c.shuffle(first, second, [*range(2 * first.type.count)])

        build, side = c.builder, 128 // source.dtype.bitwidth
        half, squares = side // 2, range(0, LANES, side)
        orders = [
            [at + first + n // 2 + n % 2 * LANES for at in squares for n in range(side)]
            for first in (0, half)
        ]
        for column in squares:
            rows = [
                joined([build.load(row(0, at + n, column, side), align=1) for at in squares])
                for n in range(side)
            ]
            # Shuffling the two halves together, as with cards, often enough is a transposition.
            for _ in range(half.bit_length()):
                rows = [
                    c.shuffle(rows[n], rows[n + half], own) for n in range(half) for own in orders
                ]
            for number, own in enumerate(rows):
                build.store(own, row(3, column + number, 0, LANES), align=1)

    return (types.none, emit) if _of(source) == _of(target) else None


@_defines(len, (Vector,))
def _length(kind: Vector) -> Defined:
    return types.int64, lambda _: _LONG(kind.count)


@_defines(lanes.filled)
def _filled(value: Any, count: Any = None) -> Defined:
    kind = _holding(types.unliteral(value), count)
    return kind, lambda c: c.lanes(0, kind)


@_defines(lanes.joined)
def _joined(first: Vector, second: Vector) -> Defined:
    both = Vector(first.dtype, 2 * first.count)
    return (
        (both, lambda c: c.shuffle(c.values[0], c.values[1], [*range(both.count)]))
        if first == second
        else None
    )


@_defines(lanes.cast)
def _cast(old: Vector, dtype: Any) -> Defined:
    new = Vector(dtype.dtype, old.count)
    old_bits = getattr(old.dtype, "bitwidth", 1)
    if (new.is_float, new.dtype.bitwidth) == (old.is_float, old_bits):
        return new, lambda c: c.values[0]
    is_wider = new.dtype.bitwidth > old_bits
    if old.is_float:
        name = ("fpext" if is_wider else "fptrunc") if new.is_float else "fptosi"
    elif new.is_float:
        name = "sitofp" if old.is_signed else "uitofp"
    else:
        name = ("sext" if old.is_signed else "zext") if is_wider else "trunc"
    return new, lambda c: getattr(c.builder, name)(c.values[0], c.type())


@_defines(lanes.reinterpret)
def _reinterpret(old: Vector, dtype: Any) -> Defined:
    new = Vector(own := dtype.instance_type, old.count * old.dtype.bitwidth // own.bitwidth)
    return new, lambda c: c.builder.bitcast(c.values[0], c.type())


@_defines(lanes.where)
def _where(mask: Vector, *choices: Any) -> Defined:
    if not (kind := _common(*choices)):
        return None
    return kind, lambda c: c.builder.select(c.values[0], c.lanes(1, kind), c.lanes(2, kind))


def _in_each_lane(name: str, *kinds: Any) -> Defined:
    def emit(c: _Code) -> Any:
        arguments = (c.lanes(index, c.result) for index in range(len(kinds)))
        return c.call(f"{name}.{_suffix(c.result)}", c.type(), *arguments)

    kind = _common(*kinds)
    return (kind, emit) if kind and kind.is_float else None


def _across_lanes(of_floats: str, of_integers: str, kind: Vector) -> Defined:
    def emit(c: _Code) -> Any:
        name = of_floats if kind.is_float else of_integers.format("us"[kind.is_signed])
        start = [c.type()(-0.0)] if name == "fadd" else []
        freedom = {"fastmath": ("reassoc" if start else "nnan",)} if kind.is_float else {}
        name = f"vector.reduce.{name}.{_suffix(kind)}"
        return c.call(name, c.type(), *start, *c.values, **freedom)

    return kind.dtype, emit


@_defines(lanes.bits)
def _bits(mask: Vector) -> Defined:
    whole = ir.IntType(mask.count)
    return types.uint64, lambda c: c.builder.zext(c.builder.bitcast(c.values[0], whole), _LONG)


@_defines(lanes.mask_of)
def _mask_of(_: Any) -> Defined:
    mask = Vector(types.boolean, 64)
    return mask, lambda c: c.builder.bitcast(c.number(0, types.uint64), c.type())


@_defines(lanes.lowest_bit)
def _lowest_bit(_: Any) -> Defined:
    return types.int64, lambda c: c.builder.cttz(c.number(0, types.uint64), _BIT(0))


@_defines(lanes.count_bits)
def _count_bits(_: Any) -> Defined:
    return types.int64, lambda c: c.builder.ctpop(c.number(0, types.uint64))


def _arithmetic(names: tuple[str | None, ...], *kinds: Any) -> Defined:
    """`names` are LLVM's, for unsigned integers, signed ones and floats."""
    kind = _common(*kinds)
    if not (kind and (name := names[2 if kind.is_float else kind.is_signed])):
        return None
    if not kind.is_float and any(isinstance(own, types.Float) for own in kinds):
        return None
    return kind, lambda c: getattr(c.builder, name)(c.lanes(0, kind), c.lanes(1, kind))


def _comparison(sign: str, *kinds: Any) -> Defined:
    if not (kind := _common(*kinds)):
        return None
    of_floats = "fcmp_unordered" if sign == "!=" else "fcmp_ordered"
    name = of_floats if kind.is_float else "icmp_signed" if kind.is_signed else "icmp_unsigned"
    mask = Vector(types.boolean, kind.count)
    return mask, lambda c: getattr(c.builder, name)(sign, c.lanes(0, kind), c.lanes(1, kind))


def _further(sign: str, kind: Vector, _: Vector) -> Defined:
    def emit(c: _Code) -> Any:
        so_far, new = c.values
        if not kind.is_float:
            name = f"{'us'[kind.is_signed]}{'min' if sign == '<' else 'max'}.{_suffix(kind)}"
            return c.call(name, c.type(), so_far, new)
        return c.builder.select(c.builder.fcmp_ordered(sign, new, so_far), new, so_far)

    return kind, emit


_PAIRS = (Vector, Vector), (Vector, types.Number), (types.Number, Vector), (Vector, types.Boolean)
_ARITHMETIC = {
    "add": ("add", "add", "fadd"),
    "sub": ("sub", "sub", "fsub"),
    "mul": ("mul", "mul", "fmul"),
    "truediv": (None, None, "fdiv"),
    "and": ("and_", "and_", None),
    "or": ("or_", "or_", None),
    "xor": ("xor", "xor", None),
    "lshift": ("shl", "shl", None),
    "rshift": ("lshr", "ashr", None),
}
for _name, _names in _ARITHMETIC.items():
    for _form in (f"__{_name}__", f"__i{_name}__"):
        _defines(getattr(operator, _form), *_PAIRS)(partial(_arithmetic, _names))
for _name, _sign in {"lt": "<", "le": "<=", "eq": "==", "ne": "!=", "ge": ">=", "gt": ">"}.items():
    _defines(getattr(operator, _name), *_PAIRS)(partial(_comparison, _sign))
for _function, _name in {np.sqrt: "sqrt", np.ceil: "ceil", np.floor: "floor", abs: "fabs"}.items():
    _defines(_function, (Vector,))(partial(_in_each_lane, _name))
_defines(lanes.multiply_add)(partial(_in_each_lane, "fmuladd"))
_defines(lanes.lower)(partial(_further, "<"))
_defines(lanes.higher)(partial(_further, ">"))
_defines(lanes.total)(partial(_across_lanes, "fadd", "add"))
_defines(lanes.least)(partial(_across_lanes, "fmin", "{}min"))
_defines(lanes.greatest)(partial(_across_lanes, "fmax", "{}max"))
