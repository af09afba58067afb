"""Strips: four neighbours in an array of plain floats, as one short gang.

They are for loops as short as a class's actions, in which the vector code of the compiler would
cost more to enter than it saves. Such a loop goes over `strips`, and then over the `leftover`. In
arrays of packs or gangs, and in plain Python, everything is left over.
"""

import operator
from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from . import gangs, spans  # as modules, which the cache then follows
from .gangs import REAL, Gang
from .jit import INLINED, helper
from .masks import bits_of, primitive, unsigned
from .packs import joined
from .spans import Span
from .types import Floats

LENGTH = 4
_PLAIN = types.float64, types.int64
_STRIP = Gang(REAL, LENGTH)


class _Place(types.Type):  # type: ignore[misc]
    """Where a strip begins."""


_PLACE = _Place("strip_place")
register_model(_Place)(lambda manager, kind: models.PrimitiveModel(manager, kind, ir.IntType(64)))


def _has_strips(values: Any) -> bool:
    return bool(values.dtype in _PLAIN and values.layout == "C")


def _covered(context: Any, builder: Any, kinds: Any, values: Any, count: Any) -> Any:
    return builder.and_(count, count.type(-LENGTH if _has_strips(kinds[0]) else 0))


@primitive(lambda values, count: types.int64(values, types.int64), _covered)
def in_strips(values: Floats, count: int) -> int:
    """How many of `count` neighbours fill whole strips."""
    return 0


def _span_for(values: Any) -> Span:
    return Span(_PLACE if _has_strips(values) else types.int64)


def _over(bounds: Callable[..., Any], kind_for: Callable[..., Span] = _span_for) -> Any:
    """A loop's primitive. `bounds` builds its own from those given, and from where strips end."""

    def build(context: Any, builder: Any, kinds: Any, values: Any, first: Any, end: Any) -> Any:
        covered = _covered(context, builder, kinds, values, builder.sub(end, first))
        start, stop = bounds(first, builder.add(first, covered), end)
        kind = kind_for(kinds[0])
        step = first.type(LENGTH if kind.yield_type == _PLACE else 1)
        return spans.span_of(context, builder, kind, start, stop, step)

    return primitive(lambda values, first, end: kind_for(values)(values, *[types.int64] * 2), build)


@_over(lambda first, edge, end: (first, edge))  # type: ignore[untyped-decorator]
def strips(values: Floats, first: int, end: int) -> Iterable[int]:
    """Indices that read and write whole strips, in flat arrays like this one."""
    return ()


@_over(lambda first, edge, end: (edge, end), lambda _: Span())  # type: ignore[untyped-decorator]
def leftover(values: Floats, first: int, end: int) -> Iterable[int]:
    return range(first, end)


@_over(lambda first, edge, end: (first, end))  # type: ignore[untyped-decorator]
def padded(values: Floats, first: int, end: int) -> Iterable[int]:
    """Both, in arrays that have entries to spare after `end`, up to a whole strip."""
    return range(first, end)


def _type_shifted(index: Any, offset: Any) -> Any:
    return (index if index == _PLACE else types.uint64)(index, types.int64)


@primitive(_type_shifted, lambda context, builder, kinds, *terms: builder.add(*terms))
def shifted(index: int, offset: int) -> int:
    """An index, of a strip or not, further on."""
    return int(index) + int(offset)


def _strip_of(values: Any) -> Gang:
    return Gang(gangs.rank_of(values.dtype), LENGTH)


def _pointers(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """To each entry of a strip."""
    kind, check = signature.args[0], context.enable_boundscheck
    array = context.make_array(kind)(context, builder, values[0])
    places = [builder.add(values[1], values[1].type(k)) for k in range(LENGTH)]
    return [
        cgutils.get_item_pointer(context, builder, kind, array, [place], boundscheck=check)
        for place in places
    ]


@intrinsic  # type: ignore[untyped-decorator]
def _read(typing: Any, array: Any, place: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointers = _pointers(context, builder, signature, values)
        if array.layout != "C":
            return joined(builder, list(map(builder.load, pointers)))
        strip = context.get_value_type(signature.return_type)
        return builder.load(builder.bitcast(pointers[0], strip.as_pointer()), align=8)

    return _strip_of(array)(array, place), build


@intrinsic  # type: ignore[untyped-decorator]
def _write(typing: Any, array: Any, place: Any, strip: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        first = _pointers(context, builder, signature, values)[0]
        builder.store(values[2], builder.bitcast(first, values[2].type.as_pointer()), align=8)

    return types.none(array, place, _strip_of(array)), build


def _fits(values: Any, place: Any) -> bool:
    return place == _PLACE and values.ndim == 1 and values.dtype in _PLAIN


@overload(operator.getitem, jit_options=INLINED)
def _get(values, place):  # type: ignore[no-untyped-def]
    return (lambda values, place: _read(values, place)) if _fits(values, place) else None


@overload(operator.setitem, jit_options=INLINED)
def _set(values, place, strip):  # type: ignore[no-untyped-def]
    if not (_fits(values, place) and _has_strips(values)):
        return None
    return lambda values, place, strip: _write(values, place, strip)


def _folded(symbol: str) -> Any:
    def build(context: Any, builder: Any, kinds: Any, strip: Any) -> Any:
        if kinds[0] != _STRIP:
            return strip
        for partners in ([2, 3, 0, 1], [1, 0, 3, 2]):
            order = ir.VectorType(cgutils.int32_t, LENGTH)(partners)
            strip = gangs.choose(symbol)(
                builder, strip, builder.shuffle_vector(strip, strip, order)
            )
        return builder.extract_element(strip, cgutils.int32_t(0))

    return primitive(lambda kind: (types.float64 if kind == _STRIP else kind)(kind), build)


@_folded(">")  # type: ignore[untyped-decorator]
def highest(strip: float) -> float:
    """Of a strip without NaN. Anything else stays as it is."""
    return strip


@_folded("<")  # type: ignore[untyped-decorator]
def lowest(strip: float) -> float:
    """As `highest`."""
    return strip


def _first_true(context: Any, builder: Any, kinds: Any, mask: Any, index: Any) -> Any:
    if not isinstance(kinds[0], Gang):
        return index
    bits = bits_of(builder, mask)
    return builder.add(index, builder.zext(builder.cttz(bits, cgutils.false_bit), index.type))


@primitive(lambda mask, index: types.int64(mask, index), _first_true)
def first_true(mask: bool, index: int) -> int:
    """Where a mask first holds, among the entries at this index."""
    return index


@helper
def largest_size(values: Floats) -> float:
    """Of values without NaN."""
    sizes = 0.0
    for four in strips(values, 0, len(values)):
        sizes = max(sizes, abs(values[four]))
    largest = highest(sizes)
    for k in leftover(values, 0, len(values)):
        largest = max(largest, abs(values[k]))
    return float(largest)


@helper
def highest_in(values: Floats, first: int, end: int) -> float:
    """Of at least one value, and no NaN."""
    best = values[unsigned(first)]
    for k in strips(values, first, end):
        best = max(best, highest(values[k]))
    for rest in leftover(values, first, end):
        best = max(best, values[rest])
    return float(best)
