"""Symbolic lanes, whose arithmetic is listed instead of done."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from enum import Enum
from typing import Any, TypeAlias

import numpy as np

Lanes: TypeAlias = Any  # a number or truth value for each lane: a scalar, an array or a `Symbol`

WIDEST = 32  # lanes in a vector of the compiled code, on any processor


class Kind(Enum):
    """Each with its name in LLVM."""

    REAL = "double"
    WHOLE = "i64"
    TRUTH = "i1"
    ADDRESS = "ptr"
    NOTHING = "void"  # of an operation that is done for its effect


_listing: ContextVar["list[Symbol] | None"] = ContextVar("listing", default=None)


@contextmanager
def listing() -> Iterator["list[Symbol]"]:
    """Collect, in order, the symbols that this thread makes."""
    symbols: list[Symbol] = []
    token = _listing.set(symbols)
    try:
        yield symbols
    finally:
        _listing.reset(token)


def is_symbolic() -> bool:
    return _listing.get() is not None


def listed() -> "list[Symbol]":
    return _listing.get() or []


class Symbol:
    """The result of one operation on other symbols and on plain numbers."""

    __slots__ = ("kind", "number", "operands", "operation")
    __array_ufunc__ = None  # so that numpy's scalars leave mixed arithmetic to us

    def __init__(self, operation: str, kind: Kind, *operands: Any) -> None:
        symbols = _listing.get()
        assert symbols is not None, "symbols exist only within a listing"
        self.operation, self.kind, self.operands = operation, kind, operands
        self.number = len(symbols)
        symbols.append(self)

    def __bool__(self) -> bool:
        raise TypeError("a symbol has no value for Python's `if`: use `where` or `when`")

    # A product is fused with the sum that it is written in, and with no other. Left to the
    # compiler, that choice would differ between two copies of one formula, and so would the bits.
    def __add__(self, other: Lanes) -> Lanes:
        return _sum(self, other)

    def __radd__(self, other: Lanes) -> Lanes:
        return _sum(other, self)

    def __sub__(self, other: Lanes) -> Lanes:
        return _difference(self, other)

    def __rsub__(self, other: Lanes) -> Lanes:
        return _difference(other, self)

    def __mul__(self, other: Lanes) -> Lanes:
        return _numeric("multiply", self, other)

    __rmul__ = __mul__

    def __truediv__(self, other: Lanes) -> Lanes:
        return _numeric("divide", real(self), other)

    def __rtruediv__(self, other: Lanes) -> Lanes:
        return _numeric("divide", other, real(self))

    def __neg__(self) -> "Symbol":
        return Symbol("negate", Kind.REAL, real(self))

    def __abs__(self) -> "Symbol":
        return Symbol("abs", Kind.REAL, real(self))

    def __lt__(self, other: Lanes) -> "Symbol":
        return _compare("<", self, other)

    def __le__(self, other: Lanes) -> "Symbol":
        return _compare("<=", self, other)

    def __gt__(self, other: Lanes) -> "Symbol":
        return _compare("<", other, self)

    def __ge__(self, other: Lanes) -> "Symbol":
        return _compare("<=", other, self)

    def __eq__(self, other: Lanes) -> Lanes:
        return _compare("==", self, other)

    def __ne__(self, other: Lanes) -> Lanes:
        return _compare("!=", self, other)

    def __and__(self, other: Lanes) -> "Symbol":
        return Symbol("and", self.kind, self, as_kind(other, self.kind))

    def __or__(self, other: Lanes) -> "Symbol":
        return Symbol("or", self.kind, self, as_kind(other, self.kind))

    def __xor__(self, other: Lanes) -> "Symbol":
        return Symbol("xor", self.kind, self, as_kind(other, self.kind))

    __rand__, __ror__, __rxor__ = __and__, __or__, __xor__

    def __invert__(self) -> "Symbol":
        return self ^ True

    # The rest are for whole numbers that are not negative.
    def __floordiv__(self, other: Lanes) -> "Symbol":
        return Symbol("quotient", Kind.WHOLE, self, other)

    def __mod__(self, other: Lanes) -> "Symbol":
        return Symbol("remainder", Kind.WHOLE, self, other)

    def __lshift__(self, places: int) -> "Symbol":
        return Symbol("shift left", Kind.WHOLE, self, places)

    def __rshift__(self, places: int) -> "Symbol":
        return Symbol("shift right", Kind.WHOLE, self, places)

    # As for Python's and numpy's real numbers.
    imag = 0

    @property
    def real(self) -> "Symbol":
        return self

    def conjugate(self) -> "Symbol":
        return self


def kind_of(value: Lanes) -> Kind:
    if isinstance(value, Symbol):
        return value.kind
    if isinstance(value, bool | np.bool_):
        return Kind.TRUTH
    return Kind.WHOLE if isinstance(value, int | np.integer) else Kind.REAL


def common_kind(a: Lanes, b: Lanes) -> Kind:
    return kind_of(a) if kind_of(a) is kind_of(b) else Kind.REAL


def as_kind(value: Lanes, kind: Kind) -> Lanes:
    if kind is Kind.REAL:
        return real(value)
    assert kind_of(value) is kind, f"expected {kind}, got {kind_of(value)}"
    return value


def real(value: Lanes) -> Lanes:
    if not isinstance(value, Symbol):
        return float(value)
    assert value.kind in (Kind.REAL, Kind.WHOLE), f"expected a number, got {value.kind}"
    return value if value.kind is Kind.REAL else Symbol("to real", Kind.REAL, value)


def _numeric(operation: str, a: Lanes, b: Lanes) -> Lanes:
    if isinstance(a, tuple) or isinstance(b, tuple):
        return NotImplemented  # `Complex` knows how
    kind = common_kind(a, b)
    return Symbol(operation, kind, as_kind(a, kind), as_kind(b, kind))


def _compare(operation: str, a: Lanes, b: Lanes) -> Symbol:
    kind = common_kind(a, b)
    return Symbol(operation, Kind.TRUTH, as_kind(a, kind), as_kind(b, kind))


def _factors(value: Lanes, beside: Lanes) -> tuple[Lanes, ...]:
    """Those of a real product that can be fused with what stands beside it in a sum."""
    is_product = isinstance(value, Symbol) and value.operation == "multiply"
    fits = is_product and value.kind is Kind.REAL and not isinstance(beside, tuple)
    return value.operands if fits else ()


def _sum(a: Lanes, b: Lanes) -> Lanes:
    if factors := _factors(b, a):
        return Symbol("multiply and add", Kind.REAL, *factors, real(a))
    if factors := _factors(a, b):
        return Symbol("multiply and add", Kind.REAL, *factors, real(b))
    return _numeric("add", a, b)


def _difference(a: Lanes, b: Lanes) -> Lanes:
    if factors := _factors(b, a):
        return Symbol("multiply and add", Kind.REAL, factors[0], -factors[1], real(a))
    if factors := _factors(a, b):
        return Symbol("multiply and add", Kind.REAL, *factors, -real(b))
    return _numeric("subtract", a, b)
