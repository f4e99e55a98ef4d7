"""Operations that a processor has an instruction for, and a few that follow at once."""

from collections.abc import Sequence

import numpy as np

from hpcnav.lanes.symbols import Kind, Lanes, Symbol, as_kind, common_kind, is_symbolic, real

_LONG = 8  # terms of a polynomial


def constant(value: float) -> Lanes:
    """A number whose arithmetic is rounded like that of any lane, and not by Python."""
    return Symbol("copy", Kind.REAL, value) if is_symbolic() else np.float64(value)


def rounded(x: Lanes) -> Lanes:
    """A product that is not to be fused with a later sum."""
    return Symbol("copy", Kind.REAL, real(x)) if isinstance(x, Symbol) else x


def whole(x: Lanes) -> Lanes:
    """As a whole number, to count or to index with. It must be finite, and is rounded towards 0."""
    if isinstance(x, Symbol):
        return x if x.kind is Kind.WHOLE else Symbol("to whole", Kind.WHOLE, x)
    if is_symbolic():
        return Symbol("copy", Kind.WHOLE, int(x))
    return np.asarray(x).astype(np.intp) if np.ndim(x) else int(x)


def where(condition: Lanes, chosen: Lanes, otherwise: Lanes) -> Lanes:
    if isinstance(condition, Symbol):
        kind = common_kind(chosen, otherwise)
        return Symbol("select", kind, condition, as_kind(chosen, kind), as_kind(otherwise, kind))
    if np.ndim(condition):
        return np.where(condition, chosen, otherwise)
    value = chosen if condition else otherwise
    return np.float64(value) if isinstance(value, float) else value  # Python's own raise at 1/0


def least(x: Lanes) -> Lanes:
    """The smallest value of any lane, of which none may be NaN."""
    return Symbol("least", Kind.REAL, x) if isinstance(x, Symbol) else np.min(x)


def rint(x: Lanes) -> Lanes:
    return Symbol("rint", Kind.REAL, real(x)) if isinstance(x, Symbol) else np.rint(x)


def floor(x: Lanes) -> Lanes:
    return Symbol("floor", Kind.REAL, real(x)) if isinstance(x, Symbol) else np.floor(x)


def sqrt(x: Lanes) -> Lanes:
    return Symbol("sqrt", Kind.REAL, real(x)) if isinstance(x, Symbol) else np.sqrt(x)


def minimum(a: Lanes, b: Lanes) -> Lanes:
    """The smaller value; `b` if either is NaN."""
    return where(a < b, a, b)


def maximum(a: Lanes, b: Lanes) -> Lanes:
    """The larger value; `b` if either is NaN."""
    return where(a > b, a, b)


def clip(x: Lanes, low: Lanes, high: Lanes) -> Lanes:
    return minimum(high, maximum(low, x))


def shortest_arc(angle: Lanes) -> Lanes:
    return angle - (2 * np.pi) * rint(angle * (0.5 / np.pi))


def polynomial(coefficients: Sequence[float], x: Lanes) -> Lanes:
    """The highest power comes first."""
    if len(coefficients) > _LONG:  # as two sums, of which neither waits for the other
        even, odd = (polynomial(coefficients[last::-2][::-1], x * x) for last in (-1, -2))
        return even + x * odd
    total: Lanes = coefficients[0]
    for coefficient in coefficients[1:]:
        total = total * x + coefficient
    return total
