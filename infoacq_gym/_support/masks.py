"""What takes the place of `if` in code that runs both on plain numbers and on gangs.

Such code carries a mask, often named `live`, of the lanes that a step is meant for. On plain
numbers a mask is a bool, and these functions compile to the branches that they stand for.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from . import columns  # as a module, which the cache then follows
from .gangs import TRUTH, Gang, common
from .jit import F, helper
from .packs import WIDTH
from .types import Array

T = TypeVar("T")


def _primitive(
    typer: Callable[..., Any], build: Callable[..., Any], of_plain: Callable[..., Any]
) -> Callable[[F], F]:
    """Give a plain function its compiled forms: for a gang as its first argument, and without."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return (build if isinstance(signature.args[0], Gang) else of_plain)(builder, *values)

    def define(function: F) -> F:
        type_callable(function)(lambda context: typer)
        lower_builtin(function, types.VarArg(types.Any))(lower)
        function.py_func = function  # type: ignore[attr-defined]  # so the cache follows it
        return function

    return define


def _from(plain: Any, result: Any = None) -> Callable[..., Any]:
    """The typer of a function of one gang or `plain` number, which by default returns the like."""
    return lambda value: (result or common(value) or plain)(common(value) or plain)


def _same(builder: Any, value: Any) -> Any:
    return value


def _bits(builder: Any, mask: Any) -> Any:
    return builder.bitcast(mask, ir.IntType(WIDTH))


def _type_where(mask: Any, chosen: Any, other: Any) -> Any:
    if isinstance(mask, Gang):
        kind = common(mask, chosen, other)
        return kind(Gang(TRUTH), kind, kind)
    kinds = types.unliteral(chosen), types.unliteral(other)
    order = types.Boolean, types.Integer, types.Float, types.Type
    widest = max(kinds, key=lambda kind: [isinstance(kind, step) for step in order].index(True))
    kind = common(*kinds) or (types.int64 if isinstance(widest, types.Integer) else widest)
    return kind(types.boolean, kind, kind)


@_primitive(_type_where, ir.IRBuilder.select, ir.IRBuilder.select)
def where(mask: Any, chosen: T, other: T) -> T:
    """Both values are worked out, so each must be harmless where it is not wanted."""
    return chosen if mask else other


def _any_bit(builder: Any, mask: Any) -> Any:
    return cgutils.is_not_null(builder, _bits(builder, mask))


@_primitive(_from(types.boolean, types.boolean), _any_bit, _same)
def anyone(mask: Any) -> bool:
    """Whether it holds for a lane."""
    return bool(mask)


@_primitive(_from(types.boolean, types.boolean), lambda _, mask: cgutils.true_bit, _same)
def perhaps(mask: Any) -> bool:
    """`anyone`, but always true of a gang: for work that costs less than a mispredicted branch."""
    return bool(mask)


def _lowest_bit(builder: Any, mask: Any) -> Any:
    bits = _bits(builder, mask)
    return builder.bitcast(builder.and_(bits, builder.neg(bits)), mask.type)


@_primitive(_from(types.boolean), _lowest_bit, _same)
def first_lane(mask: bool) -> bool:
    """The mask of its first lane alone."""
    return mask


def _largest(builder: Any, counts: Any) -> Any:
    kind, name = ir.FunctionType(counts.type.element, [counts.type]), "llvm.vector.reduce.smax"
    reduce = cgutils.get_or_insert_function(builder.module, kind, f"{name}.v{WIDTH}i64")
    return builder.call(reduce, [counts])


@_primitive(_from(types.int64, types.int64), _largest, _same)
def most(counts: int) -> int:
    """The largest of the lanes' integers."""
    return counts


@_primitive(_from(types.uint64), _same, _same)
def unsigned(index: int) -> int:
    """An index that cannot count from the end, which spares an access the test of its sign."""
    return index


def alone(value: T, mask: bool) -> T:
    """A mask's first lane of a value, or of a tuple of them: plain numbers, and views of arrays."""
    return value


@lower_builtin(alone, types.Any, types.Any)  # type: ignore[untyped-decorator]
def _column(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    if not isinstance(signature.args[1], Gang):
        return values[0]
    k = builder.zext(builder.cttz(_bits(builder, values[1]), cgutils.true_bit), cgutils.int32_t)
    return columns.column_in(context, builder, signature.args[0], values[0], k)


def _type_alone(value: Any, mask: Any) -> Any:
    return columns.plain_type(value) if isinstance(mask, Gang) else value


type_callable(alone)(lambda context: _type_alone)


@helper
def put(target: Array, index: int, value: Any, live: bool) -> None:
    """Write one entry for the live lanes. The others' indices need not be valid."""
    if perhaps(live):
        place = unsigned(where(live, index, 0))
        target[place] = where(live, value, target[place])


@helper
def options(index: int, first: int, count: int) -> range:
    """What an index may be in some lane, given that it is one of the `count` from `first`."""
    if perhaps(index != index):  # which is true of a gang alone
        return range(unsigned(first), unsigned(first + count))
    return range(unsigned(most(index)), unsigned(most(index) + 1))
