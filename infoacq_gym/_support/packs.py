"""Packs: several floats, the columns, that a kernel treats as one number in vector registers.

A helper that was written for floats compiles for packs as it stands, and gives each column the
bits that a float would get. A comparison gives the answer of column 0, and notes the columns that
differ. So column 0 is always right, and `agreeing` tells how many took the same branches as it.

Packs exist only in compiled code: a kernel that uses them never runs as plain Python.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, Self

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.extending import (
    intrinsic,
    lower_builtin,
    lower_cast,
    models,
    register_model,
    type_callable,
    typeof_impl,
)

from .jit import entries
from .types import Array

WIDTH = 8
MOST_ENTRIES = 100_000  # of arrays whose packs stay in the processor's caches
_VECTOR, _BITS = ir.VectorType(ir.DoubleType(), WIDTH), ir.IntType(WIDTH)
NUMBERS = types.Float, types.Integer, types.Boolean
_SYMBOLS = {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}
COMPARISONS = {getattr(operator, name): symbol for name, symbol in _SYMBOLS.items()}


class _Pack(types.Type):  # type: ignore[misc]
    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, NUMBERS) else None

    def unify(self, context: Any, other: Any) -> Any:
        return self if isinstance(other, NUMBERS) else None


_PACK = _Pack(f"pack{WIDTH}")
register_model(_Pack)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


class Packs(np.ndarray[Any, Any]):
    """A contiguous array of packs."""

    only_compiled = True

    @classmethod
    def of(cls, columns: Array) -> Self:
        """From numbers [..., column] of eight bytes."""
        shape, size = columns.shape[:-1], 8 * WIDTH
        memory = np.zeros(size * (math.prod(shape) + 1), dtype=np.uint8)
        packs = cls(shape, [("columns", columns.dtype, WIDTH)], memory, -memory.ctypes.data % size)
        packs.columns[...] = columns
        return packs

    @property
    def columns(self) -> Array:
        """A view [..., column]."""
        return np.asarray(self)["columns"]


typeof_impl.register(Packs)(lambda packs, _: types.Array(_PACK, packs.ndim, "C", aligned=False))


def suits_packs(arrays: Any) -> bool:
    """Whether work on these arrays can be done in packs, and gains by it."""
    return not numba.config.DISABLE_JIT and entries(arrays) <= MOST_ENTRIES


def widened(value: Any, but: Any = None) -> Any:
    """A copy of an array or of nested named tuples, with a pack in the place of each float64.

    The part `but` is shared, and stays as it is.
    """
    if isinstance(value, tuple) and value is not but:
        return type(value)(*(widened(part, but) for part in value))
    if isinstance(value, np.ndarray):
        return Packs.of(value[..., None]) if value.dtype == np.float64 else value.copy()
    return value


def joined(builder: Any, columns: list[Any]) -> Any:
    pack = ir.VectorType(columns[0].type, len(columns))(None)
    for place, column in enumerate(columns):
        pack = builder.insert_element(pack, column, ir.IntType(32)(place))
    return pack


def _spread(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    return joined(builder, [context.cast(builder, value, source, types.float64)] * WIDTH)


def _dissent(builder: Any) -> Any:
    """A bit for each column that has differed. Kernels hold the GIL, so one variable will do."""
    name = f"infoacq_dissent{WIDTH}"
    if name not in builder.module.globals:
        variable = cgutils.add_global_variable(builder.module, _BITS, name)
        variable.linkage, variable.initializer = "linkonce", _BITS(0)
    return builder.module.globals[name]


def _compare(symbol: str) -> Callable[..., Any]:
    def build(builder: Any, left: Any, right: Any) -> Any:
        compare = builder.fcmp_unordered if symbol == "!=" else builder.fcmp_ordered
        answers = builder.bitcast(compare(symbol, left, right), _BITS)
        first = builder.trunc(answers, ir.IntType(1))
        differing = builder.xor(answers, builder.sext(first, _BITS))
        builder.store(builder.or_(builder.load(_dissent(builder)), differing), _dissent(builder))
        return first

    return build


def _choose(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(symbol, b, a), b, a)


def llvm_function(name: str) -> Callable[..., Any]:
    def build(builder: Any, pack: Any) -> Any:
        kind = ir.FunctionType(pack.type, [pack.type])
        full_name = f"llvm.{name}.v{pack.type.count}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, full_name), [pack])

    return build


def _define(function: Any, build: Callable[..., Any], arity: int = 2, result: Any = _PACK) -> None:
    """Let `function` take packs, and numbers beside them."""

    def typer(*kinds: Any) -> Any:
        fits = all(isinstance(kind, (_Pack, *NUMBERS)) for kind in kinds)
        return result(*[_PACK] * arity) if fits and _PACK in kinds else None

    typers = {1: lambda a: typer(a), 2: lambda a, b: typer(a, b)}
    type_callable(function)(lambda context: typers[arity])
    lower_builtin(function, *[_Pack] * arity)(lambda _, builder, __, packs: build(builder, *packs))


for _number in NUMBERS:
    lower_cast(_number, _Pack)(_spread)
for _name in ("add", "sub", "mul", "truediv"):
    for _function in (getattr(operator, _name), getattr(operator, f"i{_name}")):
        _define(_function, getattr(ir.IRBuilder, f"f{_name[-3:]}"))
for _function, _symbol in COMPARISONS.items():
    _define(_function, _compare(_symbol), result=types.boolean)
_define(max, _choose(">"))
_define(min, _choose("<"))
_define(operator.neg, ir.IRBuilder.fneg, 1)
_define(float, lambda builder, pack: pack, 1)
_define(abs, llvm_function("fabs"), 1)
_define(math.sqrt, llvm_function("sqrt"), 1)


@intrinsic  # type: ignore[untyped-decorator]
def agreeing(typing: Any) -> Any:
    """How many leading columns have agreed in every comparison since the last call."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        count = builder.cttz(builder.load(_dissent(builder)), cgutils.false_bit)
        builder.store(_BITS(0), _dissent(builder))
        return builder.zext(count, ir.IntType(64))

    return types.int64(), build


@intrinsic  # type: ignore[untyped-decorator]
def column_of(typing: Any, pack: Any, column: Any) -> Any:
    """The float in one column."""
    return types.float64(_PACK, types.int64), lambda _, builder, __, a: builder.extract_element(*a)


@intrinsic  # type: ignore[untyped-decorator]
def down(typing: Any, table: Any, row: Any, place: Any) -> Any:
    """The pack of `table[row : row + WIDTH, place]`. Past the end, the last row is repeated."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array, first = context.make_array(table)(context, builder, arguments[0]), arguments[1]
        last, columns = builder.sub(builder.extract_value(array.shape, 0), first.type(1)), []
        for k in range(WIDTH):
            wanted = builder.add(first, first.type(k))
            index = builder.select(builder.icmp_signed("<", wanted, last), wanted, last)
            at = cgutils.get_item_pointer(context, builder, table, array, [index, arguments[2]])
            columns.append(builder.load(at))
        return joined(builder, columns)

    return (_PACK(table, types.int64, types.int64), build) if table.dtype == types.float64 else None
