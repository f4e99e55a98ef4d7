"""The language's functions on lanes.

Arrays get numpy's own where it has one, so the two kernels check each other's formulas.
"""

import math
from collections.abc import Callable
from functools import reduce

import numpy as np

from hpcnav import lanes
from hpcnav.lanes import Lanes, atan2, cos_sin, exp, floor, log, rint, rounded, sqrt, where
from hpcnav.lanes.symbols import Symbol

_EXPM1 = tuple(1 / math.factorial(k + 1) for k in reversed(range(12)))  # (eˣ − 1)/x, for |x| < 1/3


def whole_power(base: Lanes, exponent: int) -> Lanes:
    """By repeated squaring."""
    if exponent < 0:
        return 1.0 / whole_power(base, -exponent)
    if exponent < 2:
        return base if exponent else np.float64(1)
    half = whole_power(base * base, exponent // 2)
    return half * base if exponent % 2 else half


def power(base: Lanes, exponent: Lanes) -> Lanes:
    if not (isinstance(base, Symbol) or isinstance(exponent, Symbol)):
        # numpy has short cuts for one exponent, which would make the bits depend on the grid.
        bases, exponents = np.broadcast_arrays(base, exponent)
        return np.power(bases.flatten(), exponents.flatten()).reshape(bases.shape)[()]
    size = exp(exponent * log(abs(base)))
    is_whole = rint(exponent) == exponent
    size = where(is_whole & (exponent > 0) & (rint(base) == base), rint(size), size)  # 10**2 is 100
    is_odd = rint(0.5 * exponent) != 0.5 * exponent
    value = where(base < 0, where(is_whole, where(is_odd, -size, size), np.nan), size)
    return where((exponent == 0) | (base == 1), 1.0, value)


def _expm1(x: Lanes) -> Lanes:
    return where(abs(x) < 1 / 3, x * lanes.polynomial(_EXPM1, x), exp(x) - 1.0)


def _tan(x: Lanes) -> Lanes:
    cos, sin = cos_sin(x)
    return sin / cos


def _sinh(x: Lanes) -> Lanes:
    excess = _expm1(abs(x))
    return where(x < 0, -0.5, 0.5) * excess * (1.0 + 1.0 / (excess + 1.0))


def _cosh(x: Lanes) -> Lanes:
    grown = exp(abs(x))
    return 0.5 * (grown + 1.0 / grown)


def _tanh(x: Lanes) -> Lanes:
    loss = _expm1(-2.0 * abs(x))
    return where(x < 0, loss, -loss) / (2.0 + loss)


def _mod(x: Lanes, period: Lanes) -> Lanes:
    """With the period's sign, as in Python."""
    rest = x - rounded(period * floor(x / period))
    return where(rest * period < 0, 0.0, rest)  # the quotient was rounded up to a whole number


def _least(a: Lanes, b: Lanes) -> Lanes:
    return where((a < b) | (a != a), a, b)  # a NaN on either side is passed on


def _greatest(a: Lanes, b: Lanes) -> Lanes:
    return where((a > b) | (a != a), a, b)


def _either(on_arrays: Callable, on_symbols: Callable[[Lanes], Lanes]) -> Callable[[Lanes], Lanes]:
    return lambda x: on_symbols(x) if isinstance(x, Symbol) else on_arrays(x)


FUNCTIONS: dict[str, Callable[..., Lanes]] = {
    "sin": _either(np.sin, lambda x: cos_sin(x)[1]),
    "cos": _either(np.cos, lambda x: cos_sin(x)[0]),
    "tan": _either(np.tan, _tan),
    "asin": _either(np.arcsin, lambda x: atan2(x, sqrt((1.0 - x) * (1.0 + x)))),
    "acos": _either(np.arccos, lambda x: atan2(sqrt((1.0 - x) * (1.0 + x)), x)),
    "atan": _either(np.arctan, lambda x: atan2(x, 1.0)),
    "atan2": atan2,
    "sinh": _either(np.sinh, _sinh),
    "cosh": _either(np.cosh, _cosh),
    "tanh": _either(np.tanh, _tanh),
    "exp": exp,
    "log": log,
    "sqrt": sqrt,
    "hypot": lambda first, *rest: sqrt(sum((x * x for x in rest), first * first)),
    "abs": abs,
    "sign": _either(np.sign, lambda x: where(x > 0, 1.0, where(x < 0, -1.0, abs(x)))),
    "floor": floor,
    "mod": _mod,
    "min": lambda *values: reduce(_least, values),
    "max": lambda *values: reduce(_greatest, values),
    "clip": lambda x, low, high: _least(_greatest(x, low), high),
    "wrap": lanes.shortest_arc,
}
