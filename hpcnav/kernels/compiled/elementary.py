"""Sine, cosine, exponential and arctangent of vectors, as polynomials that inline."""

import math
from typing import Any

import numpy as np
from llvmlite import ir

from hpcnav.kernels.compiled.vector import DOUBLES, INTEGERS, broadcast, primitive, vector
from hpcnav.model.lanes import Lanes, clip, lanewise, maximum, minimum, polynomial, rint, where

# Chebyshev fits in x², the highest power first: sin(πx)/x and cos(πx) for |x| ≤ 1/2, within 1e-13,
# and atan(x)/x for |x| ≤ tan(π/8), to rounding.
_SINE = (
    0.0004474920849077101,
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
    0.9999999999999981,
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
_EXPONENTIAL = tuple(1 / math.factorial(k) for k in reversed(range(12)))  # for |x| ≤ ln(2)/2

_LOG_2 = math.log(2)
_EXPONENT_LIMIT = 300.0
_TAN_PI_8 = math.sqrt(2) - 1
_WHOLE = 1.5 * 2.0**52  # adding this leaves a whole number in the low bits


def _negate_if_odd(x: Lanes, whole: Lanes) -> Lanes:
    return x * (-1.0) ** whole


def _power_of_two(whole: Lanes) -> Lanes:
    return 2.0**whole


def _shifted_bits(builder: ir.IRBuilder, whole: Any, bias: float, shift: int) -> Any:
    low = builder.fadd(whole, broadcast(builder, ir.DoubleType()(_WHOLE + bias)))
    return builder.shl(builder.bitcast(low, INTEGERS), broadcast(builder, ir.IntType(64)(shift)))


@primitive(_negate_if_odd, vector, vector, vector)
def _flip_sign_bit(builder: ir.IRBuilder, x: Any, whole: Any) -> Any:
    sign = _shifted_bits(builder, whole, 0, 63)
    return builder.bitcast(builder.xor(builder.bitcast(x, INTEGERS), sign), DOUBLES)


@primitive(_power_of_two, vector, vector)
def _set_exponent_bits(builder: ir.IRBuilder, whole: Any) -> Any:
    return builder.bitcast(_shifted_bits(builder, whole, 1023, 52), DOUBLES)


def cos_sin(angle: Lanes) -> tuple[Lanes, Lanes]:
    return _cos_sin_of_half_turns(angle * (1 / np.pi))


@lanewise
def _cos_sin_of_half_turns(half_turns: Lanes) -> tuple[Lanes, Lanes]:
    whole = rint(half_turns)
    x = half_turns - whole
    square = x * x
    cos, sin = polynomial(_COSINE, square), x * polynomial(_SINE, square)
    return _negate_if_odd(cos, whole), _negate_if_odd(sin, whole)


def exp(x: Lanes) -> Lanes:
    """Zero below e^(−300), which keeps products clear of the slow subnormal range."""
    bounded = clip(x, -_EXPONENT_LIMIT, _EXPONENT_LIMIT)
    whole = rint(bounded * (1 / _LOG_2))
    value = polynomial(_EXPONENTIAL, bounded - whole * _LOG_2) * _power_of_two(whole)
    return where(x < -_EXPONENT_LIMIT, 0.0, value)


def atan2(y: Lanes, x: Lanes) -> Lanes:
    small, large = minimum(abs(x), abs(y)), maximum(abs(x), abs(y))
    steep = small > _TAN_PI_8 * large
    ratio = where(steep, small - large, small) / where(steep, small + large, large)
    angle = ratio * polynomial(_ARCTANGENT, ratio * ratio) + where(steep, np.pi / 4, 0.0)
    angle = where(abs(y) > abs(x), np.pi / 2 - angle, angle)
    angle = where(x < 0, np.pi - angle, angle)
    return where(y < 0, -angle, angle)
