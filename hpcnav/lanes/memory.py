"""Arrays as compiled code sees them: of float64, unless stated. No index is checked."""

from typing import Any

from hpcnav.lanes.symbols import Kind, Lanes, Symbol, real


def width() -> Symbol:
    """How many lanes the compiled code works on at once."""
    return Symbol("width", Kind.WHOLE)


def lane_numbers() -> Symbol:
    return Symbol("lane numbers", Kind.WHOLE)


class Memory:
    """`memory[i, j]` is one entry, or each lane's own if an index differs between lanes."""

    def __init__(self, address: Symbol, strides: tuple[Lanes, ...]) -> None:
        """The strides count entries, and leave out the last dimension's, which is 1."""
        self._address, self._strides = address, strides

    @classmethod
    def scratch(cls, rows: int) -> "Memory":
        """Room on the stack, as (row, lane)."""
        return cls(Symbol("scratch", Kind.ADDRESS, rows), (width(),))

    def __getitem__(self, index: Any) -> Symbol:
        return Symbol("load", Kind.REAL, self._address, self._offset(index))

    def __setitem__(self, index: Any, value: Lanes) -> None:
        """For an index and a value that all lanes share."""
        Symbol("store", Kind.NOTHING, self._address, self._offset(index), real(value))

    def count(self, *index: Lanes) -> None:
        """Add 1 to an entry, or to each lane's own, in an array of bytes."""
        Symbol("count", Kind.NOTHING, self._address, self._offset(index))

    def lanes(self, *index: Lanes) -> Symbol:
        """Neighbouring entries from this one on, one for each lane."""
        return Symbol("load lanes", Kind.REAL, self._address, self._offset(index))

    def set_lanes(self, index: tuple[Lanes, ...], value: Lanes) -> None:
        Symbol("store lanes", Kind.NOTHING, self._address, self._offset(index), real(value))

    def _offset(self, index: Any) -> Lanes:
        *outer, offset = index if isinstance(index, tuple) else (index,)
        for position, stride in zip(outer, self._strides, strict=True):
            offset = position * stride + offset
        return offset
