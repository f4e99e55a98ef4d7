"""The operations in which the equations are written, as numpy defines them.

A *lane* is one realization at one grid point. Functions marked `@lanewise` advance many lanes at
once: the numpy kernel calls them on arrays, and the compiled kernel compiles the same source for
SIMD registers. They may use arithmetic, comparisons, `&`, `|`, `~`, `abs`, loops, named tuples and
the functions below. They never update a value in place (`x += y`), and no lane may affect another.
"""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

import numpy as np

Lanes: TypeAlias = Any  # a number, or a truth value, for each lane
Rows: TypeAlias = Any  # `Lanes` by row number, to read and write
Table: TypeAlias = Any  # read-only `Lanes` by row number, which differ only between realizations

_Function = TypeVar("_Function", bound=Callable[..., Any])

LANEWISE: list[Callable[..., Any]] = []


def lanewise(function: _Function) -> _Function:
    """Mark a function for the compiled kernel, without importing the compiler."""
    LANEWISE.append(function)
    return function


def where(condition: Lanes, chosen: Lanes, otherwise: Lanes) -> Lanes:
    return np.where(condition, chosen, otherwise)


def spread(value: float) -> Lanes:
    """One number in every lane."""
    return np.float64(value)


def any_of(condition: Lanes) -> bool:
    return bool(np.any(condition))


def least(values: Lanes) -> float:
    return float(np.min(values))


def pick(table: Table, rows: Lanes) -> Lanes:
    """Each lane's entry in a row of its own."""
    return table[np.asarray(rows, dtype=np.intp), np.arange(table.shape[1])]


def as_table(rows: Rows) -> Table:
    return rows


def polynomial(coefficients: tuple[float, ...], x: Lanes) -> Lanes:
    """The highest power comes first."""
    return np.polyval(coefficients, x)


def record(samples: Any, sample: int, errors: Lanes) -> None:
    """Hand the kernel the error at a sample time."""
    samples[sample] = errors


def rint(x: Lanes) -> Lanes:
    return np.rint(x)


def sqrt(x: Lanes) -> Lanes:
    return np.sqrt(x)


def exp(x: Lanes) -> Lanes:
    return np.exp(x)


def cos_sin(angle: Lanes) -> tuple[Lanes, Lanes]:
    return np.cos(angle), np.sin(angle)


def atan2(y: Lanes, x: Lanes) -> Lanes:
    return np.arctan2(y, x)


@lanewise
def minimum(a: Lanes, b: Lanes) -> Lanes:
    """The smaller value; `b` if either is NaN."""
    return where(a < b, a, b)


@lanewise
def maximum(a: Lanes, b: Lanes) -> Lanes:
    """The larger value; `b` if either is NaN."""
    return where(a > b, a, b)


@lanewise
def clip(x: Lanes, low: Lanes, high: Lanes) -> Lanes:
    return minimum(high, maximum(low, x))


@lanewise
def shortest_arc(angle: Lanes) -> Lanes:
    return angle - (2 * np.pi) * rint(angle * (0.5 / np.pi))


@lanewise
def rotate(x: Lanes, y: Lanes, cos: Lanes, sin: Lanes) -> tuple[Lanes, Lanes]:
    """The complex product (x + iy)(cos + i·sin)."""
    return x * cos - y * sin, x * sin + y * cos
