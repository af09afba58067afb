"""The columns of gangs in memory: one on its own, or each at its own index of an array."""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload

from . import gangs
from .gangs import WHOLE, Gang, common
from .jit import INLINED
from .packs import WIDTH, joined


def plain_type(kind: Any) -> Any:
    """The type of one column of a value."""
    if isinstance(kind, types.BaseTuple):
        parts = [plain_type(part) for part in kind]
        return types.BaseTuple.from_types(parts, getattr(kind, "instance_class", None))
    if isinstance(kind, types.Array) and isinstance(kind.dtype, Gang):
        return types.Array(plain_type(kind.dtype), kind.ndim, "A")
    return gangs.ELEMENTS[kind.rank] if isinstance(kind, Gang) else kind


def column_in(context: Any, builder: Any, kind: Any, value: Any, k: Any) -> Any:
    """Build column `k` of a value."""
    plain = plain_type(kind)
    if plain == kind:
        return value
    if isinstance(kind, Gang):
        return builder.extract_element(value, k)
    if isinstance(kind, types.BaseTuple):
        parts = zip(kind, cgutils.unpack_tuple(builder, value), strict=True)
        columns = [column_in(context, builder, *part, k) for part in parts]
        return context.make_tuple(builder, plain, columns)
    whole = context.make_array(kind)(context, builder, value)
    view = context.make_array(plain)(context, builder)
    data = builder.gep(builder.bitcast(whole.data, view.data.type), [k])
    shape = cgutils.unpack_tuple(builder, whole.shape)
    strides = [shape[0].type(8 * WIDTH)]  # a constant, which spares each access a product
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    context.populate_array(view, data=data, shape=shape, strides=strides, itemsize=8, meminfo=None)
    return view._getvalue()


def _parts(index: Any) -> list[Any]:
    return list(index) if isinstance(index, types.BaseTuple) else [index]


def _is_ganged(table: Any, index: Any) -> bool:
    whole = isinstance(table, types.Array) and table.ndim == len(_parts(index))
    return whole and common(*_parts(index)) == Gang(WHOLE)


def _element(table: Any) -> Any:
    return gangs.ELEMENTS[table.dtype.rank] if isinstance(table.dtype, Gang) else table.dtype


def _pointers(context: Any, builder: Any, kinds: Any, values: Any) -> list[Any]:
    """Where each column's entry of `table[index]` is. No index counts from the end."""
    table, parts = kinds[0], _parts(kinds[1])
    array = context.make_array(table)(context, builder, values[0])
    given = cgutils.unpack_tuple(builder, values[1]) if len(parts) > 1 else [values[1]]
    pointers = []
    for k in map(ir.IntType(32), range(WIDTH)):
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
    element, kind = _element(table), Gang(gangs.rank_of(table.dtype))

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointers = _pointers(context, builder, signature.args, values)
        found = [context.unpack_value(builder, element, at) for at in pointers]
        wanted = gangs.ELEMENTS[kind.rank]
        return joined(builder, [context.cast(builder, one, element, wanted) for one in found])

    return kind(table, index), build


@intrinsic  # type: ignore[untyped-decorator]
def _scatter(typing: Any, table: Any, index: Any, value: Any) -> Any:
    element, kind = _element(table), Gang(gangs.rank_of(table.dtype))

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
