"""A gang as an index, with which each column reads or writes its own entry of an array."""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload

from . import gangs
from .gangs import WHOLE, Gang, common
from .jit import INLINED
from .packs import joined


def _parts(index: Any) -> list[Any]:
    return list(index) if isinstance(index, types.BaseTuple) else [index]


def _is_ganged(table: Any, index: Any) -> bool:
    whole = isinstance(table, types.Array) and table.ndim == len(_parts(index))
    return whole and getattr(common(*_parts(index)), "rank", None) == WHOLE


def _gang_at(table: Any, index: Any) -> Gang:
    return Gang(gangs.rank_of(table.dtype), common(*_parts(index)).width)


def _element(table: Any) -> Any:
    return gangs.ELEMENTS[table.dtype.rank] if isinstance(table.dtype, Gang) else table.dtype


def _pointers(context: Any, builder: Any, kinds: Any, values: Any) -> list[Any]:
    """Where each column's entry of `table[index]` is. No index counts from the end."""
    table, parts = kinds[0], _parts(kinds[1])
    array = context.make_array(table)(context, builder, values[0])
    given = cgutils.unpack_tuple(builder, values[1]) if len(parts) > 1 else [values[1]]
    pointers = []
    for k in map(ir.IntType(32), range(common(*parts).width)):
        index = [
            builder.extract_element(value, k)
            if isinstance(kind, Gang)
            else context.cast(builder, value, kind, types.intp)
            for kind, value in zip(parts, given, strict=True)
        ]
        check = context.enable_boundscheck
        at = cgutils.get_item_pointer(context, builder, table, array, index, boundscheck=check)
        if isinstance(table.dtype, Gang):
            at = builder.gep(
                builder.bitcast(at, gangs.LLVM_ELEMENTS[table.dtype.rank].as_pointer()), [k]
            )
        pointers.append(at)
    return pointers


@intrinsic  # type: ignore[untyped-decorator]
def _gather(typing: Any, table: Any, index: Any) -> Any:
    element, kind = _element(table), _gang_at(table, index)

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointers = _pointers(context, builder, signature.args, values)
        found = [context.unpack_value(builder, element, at) for at in pointers]
        wanted = gangs.ELEMENTS[kind.rank]
        return joined(builder, [context.cast(builder, one, element, wanted) for one in found])

    return kind(table, index), build


@intrinsic  # type: ignore[untyped-decorator]
def _scatter(typing: Any, table: Any, index: Any, value: Any) -> Any:
    element, kind = _element(table), _gang_at(table, index)

    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        for k, at in enumerate(_pointers(context, builder, signature.args, values)):
            one = builder.extract_element(values[2], ir.IntType(32)(k))
            one = context.cast(builder, one, gangs.ELEMENTS[kind.rank], element)
            context.pack_value(builder, element, one, at)

    return types.none(table, index, kind), build


@overload(operator.getitem, jit_options=INLINED)
def _get(table, index):  # type: ignore[no-untyped-def]
    return (lambda table, index: _gather(table, index)) if _is_ganged(table, index) else None


@overload(operator.setitem, jit_options=INLINED)
def _set(table, index, value):  # type: ignore[no-untyped-def]
    if not _is_ganged(table, index):
        return None
    return lambda table, index, value: _scatter(table, index, value)
