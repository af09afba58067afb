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

from . import columns  # noqa: F401  # it lets a gang index an array, and the cache follows it
from .gangs import Gang, common
from .jit import F, helper
from .packs import WIDTH
from .types import Array

T = TypeVar("T")


def primitive(typer: Callable[..., Any], build: Callable[..., Any]) -> Callable[[F], F]:
    """Give a plain function a compiled form, which `build` makes from its types and arguments."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return build(context, builder, signature.args, *values)

    def define(function: F) -> F:
        type_callable(function)(lambda context: typer)
        lower_builtin(function, types.VarArg(types.Any))(lower)
        function.py_func = function  # type: ignore[attr-defined]  # so the cache follows it
        return function

    return define


def _primitive(
    typer: Callable[..., Any], of_gang: Callable[..., Any], of_plain: Callable[..., Any]
) -> Callable[[F], F]:
    """One with two forms: for a gang as its first argument, and without."""

    def build(context: Any, builder: Any, kinds: Any, *values: Any) -> Any:
        return (of_gang if isinstance(kinds[0], Gang) else of_plain)(builder, *values)

    return primitive(typer, build)


def _from(plain: Any, result: Any = None) -> Callable[..., Any]:
    """The typer of a function of one gang or `plain` number, which by default returns the like."""
    return lambda value: (result or common(value) or plain)(common(value) or plain)


def _same(builder: Any, value: Any) -> Any:
    return value


def bits_of(builder: Any, mask: Any) -> Any:
    """Build the integer that has a bit for each column of a mask."""
    return builder.bitcast(mask, ir.IntType(mask.type.count))


def _type_where(mask: Any, chosen: Any, other: Any) -> Any:
    if isinstance(mask, Gang):
        kind = common(mask, chosen, other)
        return kind(mask, kind, kind)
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
    return cgutils.is_not_null(builder, bits_of(builder, mask))


@_primitive(_from(types.boolean, types.boolean), _any_bit, _same)
def anyone(mask: Any) -> bool:
    """Whether it holds for a lane."""
    return bool(mask)


@_primitive(_from(types.boolean, types.boolean), lambda _, mask: cgutils.true_bit, _same)
def perhaps(mask: Any) -> bool:
    """`anyone`, but always true of a gang: for work that costs less than a mispredicted branch."""
    return bool(mask)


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


def _type_first(values: Any, mask: Any) -> Any:
    return types.int64(common(values) or types.int64, mask)


def _first_column(builder: Any, values: Any, mask: Any) -> Any:
    return builder.extract_element(values, builder.cttz(bits_of(builder, mask), cgutils.true_bit))


@_primitive(_type_first, _first_column, lambda builder, value, mask: value)
def of_first(values: int, mask: bool) -> int:
    """The integer of the first lane in a mask, which has one."""
    return values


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
