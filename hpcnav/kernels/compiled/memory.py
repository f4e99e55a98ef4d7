"""numba types for `Rows` and `Table`: views of arrays that load and store whole vectors.

They hold no reference to their array and check no bounds; `ensemble` sizes and pads every array.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from hpcnav.kernels.compiled.vector import DOUBLES, WIDTH, broadcast, primitive, vector
from hpcnav.model import lanes

_intrinsic: Any = intrinsic  # callers leave out the first argument, which mypy cannot know

_INDEX, _FLAG, _POINTER = ir.IntType(64), ir.IntType(1), ir.DoubleType().as_pointer()
# The first entry, the distance between rows, and whether one entry serves all lanes.
_TABLE = ir.LiteralStructType([_POINTER, _INDEX, _FLAG])


class RowsType(types.Type):
    """Vectors, one after another."""


class TableType(types.Type):
    """A column for all lanes, or neighbouring columns for one lane each."""


rows, table = RowsType("rows"), TableType("table")
register_model(RowsType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _POINTER))
register_model(TableType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _TABLE))


@_intrinsic
def rows_of(typing: Any, array: Any) -> Any:
    """View a contiguous array of (row, lane)."""

    def emit(context: Any, builder: ir.IRBuilder, sig: Any, args: list) -> Any:
        return context.make_array(array)(context, builder, args[0]).data

    return rows(array), emit


@_intrinsic
def table_of(typing: Any, array: Any, column: Any, shared: Any) -> Any:
    """View a contiguous array of (row, realization) from `column` on. One column serves all."""

    def emit(context: Any, builder: ir.IRBuilder, sig: Any, args: list) -> Any:
        view = context.make_array(array)(context, builder, args[0])
        columns = builder.extract_value(view.shape, 1)
        single = builder.icmp_signed("==", columns, _INDEX(1))
        first = builder.gep(view.data, [builder.select(single, _INDEX(0), args[1])])
        return cgutils.pack_struct(builder, [first, columns, builder.or_(single, args[2])])

    return table(array, types.intp, types.boolean), emit


def _vector_at(builder: ir.IRBuilder, pointer: Any, offset: Any) -> Any:
    return builder.bitcast(builder.gep(pointer, [offset]), DOUBLES.as_pointer())


@primitive(operator.getitem, vector, rows, types.intp)
def _load(builder: ir.IRBuilder, pointer: Any, row: Any) -> Any:
    return builder.load(_vector_at(builder, pointer, builder.mul(row, _INDEX(WIDTH))), align=8)


@primitive(operator.setitem, types.none, rows, types.intp, vector)
def _store(builder: ir.IRBuilder, pointer: Any, row: Any, value: Any) -> None:
    builder.store(value, _vector_at(builder, pointer, builder.mul(row, _INDEX(WIDTH))), align=8)


@primitive(lanes.as_table, table, rows)
def _as_table(builder: ir.IRBuilder, pointer: Any) -> Any:
    return cgutils.pack_struct(builder, [pointer, _INDEX(WIDTH), _FLAG(0)])


@primitive(operator.getitem, vector, table, types.intp)
def _read(builder: ir.IRBuilder, view: Any, row: Any) -> Any:
    pointer, stride, shared = cgutils.unpack_tuple(builder, view, 3)
    offset, result = builder.mul(row, stride), cgutils.alloca_once(builder, DOUBLES)
    with builder.if_else(shared) as (one, many):
        with one:
            builder.store(broadcast(builder, builder.load(builder.gep(pointer, [offset]))), result)
        with many:
            builder.store(builder.load(_vector_at(builder, pointer, offset), align=8), result)
    return builder.load(result)


@primitive(lanes.pick, vector, table, vector)
def _pick(builder: ir.IRBuilder, view: Any, wanted: Any) -> Any:
    """A shared column is read at the first lane's row: lanes that differ there see only zeros."""
    pointer, stride, shared = cgutils.unpack_tuple(builder, view, 3)
    result = cgutils.alloca_once(builder, DOUBLES)
    with builder.if_else(shared) as (one, many):
        with one:
            row = builder.fptosi(builder.extract_element(wanted, _INDEX(0)), _INDEX)
            entry = builder.load(builder.gep(pointer, [builder.mul(row, stride)]))
            builder.store(broadcast(builder, entry), result)
        with many:
            scratch = cgutils.alloca_once(builder, DOUBLES)
            builder.store(wanted, scratch)
            entries = builder.bitcast(scratch, _POINTER)
            with cgutils.for_range(builder, _INDEX(WIDTH)) as lane:
                slot = builder.gep(entries, [lane.index])
                offset = builder.mul(builder.fptosi(builder.load(slot), _INDEX), stride)
                entry = builder.gep(pointer, [builder.add(offset, lane.index)])
                builder.store(builder.load(entry), slot)
            builder.store(builder.load(scratch), result)
    return builder.load(result)
