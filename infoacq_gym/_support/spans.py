"""Loops of a few turns, which compile as they are written.

The compiler unrolls a loop over a `range`, at a cost on entry that only many turns repay. It cannot
do so with a span, whose index is hidden from it.
"""

from collections.abc import Iterable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl
from numba.extending import lower_builtin, models, register_model

from . import masks  # as a module, which the cache then follows


class Span(types.SimpleIteratorType):  # type: ignore[misc]
    def __init__(self, index: Any = types.int64) -> None:
        super().__init__(f"span_{index}", index)


_FIELDS = ("next", types.EphemeralPointer(types.int64)), ("end", types.int64), ("step", types.int64)
register_model(Span)(lambda manager, kind: models.StructModel(manager, kind, _FIELDS))


def span_of(context: Any, builder: Any, kind: Span, first: Any, end: Any, step: Any) -> Any:
    """Build one."""
    state = context.make_helper(builder, kind)
    state.next, state.end, state.step = cgutils.alloca_once_value(builder, first), end, step
    return state._getvalue()


@lower_builtin("iternext", Span)  # type: ignore[untyped-decorator]
@iternext_impl(RefType.UNTRACKED)  # type: ignore[untyped-decorator]
def _next(context: Any, builder: Any, signature: Any, values: Any, result: Any) -> None:
    state = context.make_helper(builder, signature.args[0], values[0])
    index = builder.load(state.next)
    builder.assume(builder.icmp_signed(">=", index, index.type(0)))
    result.set_valid(builder.icmp_signed("<", index, state.end))
    result.yield_(index)
    hide = ir.InlineAsm(ir.FunctionType(index.type, [index.type]), "", "=r,0")
    later = builder.add(index, state.step)
    builder.store(builder.call(hide, [later], attrs=("readnone", "nounwind")), state.next)


def _type_span(first: Any, end: Any = None, step: Any = None) -> Any:
    return Span()(*[types.int64 for given in (first, end, step) if given is not None])


def _build_span(context: Any, builder: Any, kinds: Any, *given: Any) -> Any:
    zero, one = given[0].type(0), given[0].type(1)
    bounds = (zero, *given, one) if len(given) == 1 else (*given, one)[:3]
    return span_of(context, builder, Span(), *bounds)


@masks.primitive(_type_span, _build_span)
def span(*bounds: int) -> Iterable[int]:
    """A `range` that goes up, from 0 or more. Use it in the `for` itself."""
    return range(*bounds)
