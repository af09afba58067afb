"""Gangs: one number for each of several lanes, in vector registers, where lanes go their own ways.

A gang holds floats, integers or truth values, and gives each column the bits that a plain number
would get. A comparison gives a gang, on which no code can branch: `masks` has what takes the place
of `if`.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import errors
from numba.core.typeconv import Conversion
from numba.extending import (
    lower_builtin,
    lower_cast,
    models,
    register_model,
    type_callable,
    typeof_impl,
)

from . import packs  # as a module, which the cache then follows
from .packs import COMPARISONS, NUMBERS, WIDTH, Packs

ELEMENTS = types.boolean, types.int64, types.float64
LLVM_ELEMENTS = ir.IntType(1), ir.IntType(64), ir.DoubleType()
TRUTH, WHOLE, REAL = range(3)  # ranks, of which each converts to those after it


class Gang(types.Type):  # type: ignore[misc]
    def __init__(self, rank: int, width: int = WIDTH) -> None:
        self.rank, self.width = rank, width
        super().__init__(f"gang{width}_{ELEMENTS[rank]}")

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if common(self, other) == self else None

    def unify(self, context: Any, other: Any) -> Any:
        return common(self, other)


register_model(Gang)(
    lambda manager, kind: models.PrimitiveModel(
        manager, kind, ir.VectorType(LLVM_ELEMENTS[kind.rank], kind.width)
    )
)


def rank_of(kind: Any) -> int:
    if isinstance(kind, Gang):
        return kind.rank
    return REAL if isinstance(kind, types.Float) else int(isinstance(kind, types.Integer))


def common(*kinds: Any, least: int = TRUTH) -> Any:
    """The gang that holds all of these types, if they are gangs of one width, and numbers."""
    fits = all(isinstance(kind, (Gang, *NUMBERS)) for kind in kinds)
    widths = {kind.width for kind in kinds if isinstance(kind, Gang)}
    return Gang(max(least, *map(rank_of, kinds)), *widths) if fits and len(widths) == 1 else None


class Gangs(Packs):
    """A contiguous array of gangs."""


@typeof_impl.register(Gangs)  # type: ignore[untyped-decorator]
def _type_of(gangs: Gangs, context: Any) -> Any:
    kind = Gang(REAL if gangs.columns.dtype == np.float64 else WHOLE)
    return types.Array(kind, gangs.ndim, "C", aligned=False)


def ganged(value: Any, shared: tuple[str, ...]) -> Any:
    """A copy of nested named tuples, with gangs in all arrays but those of the `shared` fields."""
    if isinstance(value, np.ndarray):
        return Gangs.of(value[..., None])
    parts = value._asdict().items()
    return type(value)(*(part if name in shared else ganged(part, shared) for name, part in parts))


def _spread(context: Any, builder: Any, source: Any, target: Gang, value: Any) -> Any:
    column = context.cast(builder, value, source, ELEMENTS[target.rank])
    return packs.joined(builder, [column] * target.width)


@lower_cast(Gang, Gang)  # type: ignore[untyped-decorator]
def _promote(context: Any, builder: Any, source: Gang, target: Gang, value: Any) -> Any:
    if source.rank == TRUTH:
        value = builder.zext(value, ir.VectorType(LLVM_ELEMENTS[WHOLE], source.width))
    return (
        builder.sitofp(value, ir.VectorType(LLVM_ELEMENTS[REAL], source.width))
        if target.rank == REAL
        else value
    )


@lower_cast(Gang, types.Boolean)  # type: ignore[untyped-decorator]
def _refuse_branch(*_: Any) -> None:
    raise errors.NumbaTypeError("A gang's lanes may disagree. Use where() or anyone(), not if.")


def _define(
    function: Any, build: Callable[..., Any], ranks: range, arity: int = 2, tests: bool = False
) -> None:
    """Let `function` take gangs of these ranks, and numbers beside them."""

    def typer(*kinds: Any) -> Any:
        kind = common(*kinds, least=ranks.start)
        if not kind or kind.rank not in ranks:
            return None
        return (Gang(TRUTH, kind.width) if tests else kind)(*[kind] * arity)

    typers = {1: lambda a: typer(a), 2: lambda a, b: typer(a, b)}
    type_callable(function)(lambda context: typers[arity])
    lower_builtin(function, *[Gang] * arity)(lambda _, builder, __, gangs: build(builder, *gangs))


def _is_real(gang: Any) -> bool:
    return bool(gang.type.element == LLVM_ELEMENTS[REAL])


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, "f" * _is_real(a) + name)(a, b)


def _compare(symbol: str) -> Callable[..., Any]:
    def build(builder: Any, left: Any, right: Any) -> Any:
        if not _is_real(left):
            return builder.icmp_signed(symbol, left, right)
        compare = builder.fcmp_unordered if symbol == "!=" else builder.fcmp_ordered
        return compare(symbol, left, right)

    return build


def choose(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(_compare(symbol)(builder, b, a), b, a)


_TRUTHS, _NUMBERS, _REALS = range(TRUTH, WHOLE), range(WHOLE, REAL + 1), range(REAL, REAL + 1)
for _number in NUMBERS:
    lower_cast(_number, Gang)(_spread)
for _prefix in ("", "i"):
    for _name in ("add", "sub", "mul"):
        _define(getattr(operator, _prefix + _name), _arithmetic(_name), _NUMBERS)
    _define(getattr(operator, f"{_prefix}truediv"), ir.IRBuilder.fdiv, _REALS)
    _define(getattr(operator, f"__{_prefix}and__"), ir.IRBuilder.and_, _TRUTHS)
    _define(getattr(operator, f"__{_prefix}or__"), ir.IRBuilder.or_, _TRUTHS)
for _function, _symbol in COMPARISONS.items():
    _define(_function, _compare(_symbol), _NUMBERS, tests=True)
_define(max, choose(">"), _NUMBERS)
_define(min, choose("<"), _NUMBERS)
_define(operator.not_, lambda builder, a: builder.xor(a, a.type([1] * a.type.count)), _TRUTHS, 1)
_define(bool, lambda builder, gang: gang, _TRUTHS, 1)
_define(float, lambda builder, gang: gang, _REALS, 1)
_define(operator.neg, ir.IRBuilder.fneg, _REALS, 1)
_define(abs, packs.llvm_function("fabs"), _REALS, 1)
_define(math.sqrt, packs.llvm_function("sqrt"), _REALS, 1)
