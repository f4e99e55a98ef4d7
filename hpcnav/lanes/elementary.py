"""Sine, cosine, arctangent, exponential and logarithm.

Arrays get numpy's. Symbols get polynomials, which stay in the registers: sine and cosine are good
to 2·10⁻¹³, and the others to a few roundings.
"""

import math

import numpy as np

from hpcnav.lanes.arithmetic import clip, maximum, minimum, polynomial, rint, rounded, where
from hpcnav.lanes.symbols import Kind, Lanes, Symbol, real

# Chebyshev fits in x², the highest power first: sin(πx)/x and cos(πx) for |x| ≤ 1/2, neither of
# which passes 1, and atan(x)/x for |x| ≤ tan(π/8).
_SINE = (
    0.0004474914,
    -0.007364005472115722,
    0.08214479467064854,
    -0.5992644339357286,
    2.550164035906745,
    -5.167712779987959,
    3.141592653589635,
)
_COSINE = (
    -0.0001004164642205389,
    0.0019278700526981333,
    -0.025806531975921563,
    0.23533058831317874,
    -1.3352627661817635,
    4.058712126333295,
    -4.934802200543686,
    1.0,
)
_ARCTANGENT = (
    0.021133752033748364,
    -0.04347919839046537,
    0.0568830340363325,
    -0.066402251735395,
    0.07689952488233016,
    -0.09090773003240828,
    0.11111106177375227,
    -0.14285714180900647,
    0.19999999998854168,
    -0.33333333333328435,
    1.0,
)
_TWICE_EXPONENTIAL = tuple(2 / math.factorial(k) for k in reversed(range(12)))  # for |x| ≤ ln(2)/2
_LOGARITHM = tuple(2 / (2 * k + 1) for k in reversed(range(10)))  # 2 atanh(s)/s, for |s| < 0.18

_LOG_2 = math.log(2)
_TAN_PI_8 = math.sqrt(2) - 1
_SHIFTER = 1.5 * 2.0**52  # adding this to a whole number leaves it in the low bits
_MANTISSA_BITS, _SIGN_BIT, _EXPONENT_BIAS = 52, 63, 1023
_SMALLEST_NORMAL = 2.0**-1022


def cos_sin(angle: Lanes) -> tuple[Lanes, Lanes]:
    if not isinstance(angle, Symbol):
        return np.cos(angle), np.sin(angle)
    half_turns = angle * (1 / np.pi)
    nearest = rint(half_turns)
    x = rounded(half_turns) - nearest
    square, sign = x * x, _bits(nearest + _SHIFTER) << _SIGN_BIT  # minus if they are odd
    cos = _from_bits(_bits(polynomial(_COSINE, square)) ^ sign)
    return cos, rounded(_from_bits(_bits(x) ^ sign) * polynomial(_SINE, square))


def atan2(y: Lanes, x: Lanes) -> Lanes:
    if not (isinstance(y, Symbol) or isinstance(x, Symbol)):
        return np.arctan2(y, x)
    steep = abs(y) > abs(x)
    small, large = minimum(abs(x), abs(y)), maximum(abs(y), abs(x))  # one of them keeps a NaN
    wide = small > _TAN_PI_8 * large
    below = maximum(_SMALLEST_NORMAL, where(wide, small + large, large))
    ratio = where(wide, small - large, small) / below
    angle = ratio * polynomial(_ARCTANGENT, ratio * ratio) + where(wide, np.pi / 4, 0.0)
    angle = where(steep, np.pi / 2 - angle, angle)
    angle = where(_bits(x) < 0, np.pi - angle, angle)  # by the sign bit, since −0 counts
    return where(_bits(y) < 0, -angle, angle)


def exp(x: Lanes) -> Lanes:
    """For symbols, 0 below e^(−708): the subnormal numbers beyond are slow on many processors."""
    if not isinstance(x, Symbol):
        return np.exp(x)
    bounded = clip(x, -708.5, 710.0)
    doublings = rint(bounded * (1 / _LOG_2))
    # Half the power of 2, since the whole may overflow where the result does not.
    half = _from_bits(_bits(doublings + (_SHIFTER + _EXPONENT_BIAS - 1)) << _MANTISSA_BITS)
    return polynomial(_TWICE_EXPONENTIAL, bounded - doublings * _LOG_2) * half


def log(x: Lanes) -> Lanes:
    if not isinstance(x, Symbol):
        return np.log(x)
    subnormal = x < _SMALLEST_NORMAL
    bits = _bits(where(subnormal, x * 2.0**64, x))
    # x = mantissa · 2^doublings, with the mantissa between √½ and √2.
    exponent = (bits + (_bits(1.0) - _bits(math.sqrt(0.5)))) >> _MANTISSA_BITS
    mantissa = _from_bits(bits - ((exponent - _EXPONENT_BIAS) << _MANTISSA_BITS))
    doublings = _from_bits(exponent + _bits(_SHIFTER)) - (_SHIFTER + _EXPONENT_BIAS)
    s = (mantissa - 1.0) / (mantissa + 1.0)
    value = s * polynomial(_LOGARITHM, s * s) + (doublings - where(subnormal, 64.0, 0.0)) * _LOG_2
    return where(x > 0, where(x < np.inf, value, x), where(x == 0, -np.inf, np.nan))


def _bits(x: Lanes) -> Lanes:
    if isinstance(x, Symbol):
        return Symbol("same bits", Kind.WHOLE, real(x))
    return int(np.float64(x).view(np.int64))


def _from_bits(bits: Symbol) -> Symbol:
    return Symbol("same bits", Kind.REAL, bits)
