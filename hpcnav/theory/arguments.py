"""The range of every argument of the theory, checked in one place."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from hpcnav.errors import InputError

_Rule = tuple[str, Callable[[np.ndarray], np.ndarray]]

_FINITE: _Rule = ("finite", np.isfinite)
_NOT_NEGATIVE: _Rule = ("finite, and 0 or above", lambda x: np.isfinite(x) & (x >= 0))
_POSITIVE: _Rule = ("above 0, or inf", lambda x: x > 0)
_RULES: dict[str, _Rule] = {
    "time": _NOT_NEGATIVE,
    "cue_time": _NOT_NEGATIVE,
    "decay": _NOT_NEGATIVE,
    "rate": _NOT_NEGATIVE,
    "noise": _NOT_NEGATIVE,
    "diffusion": _NOT_NEGATIVE,
    "cue_noise": _NOT_NEGATIVE,
    "noise_correlation": _NOT_NEGATIVE,
    "interval": _POSITIVE,
    "gain": _POSITIVE,
    "miss_probability": ("from 0 to 1", lambda x: (x >= 0) & (x <= 1)),
    "harmonic": ("a whole number from 1", lambda x: np.isfinite(x) & (x >= 1) & (x == x.round())),
}


def checked(name: str, value: ArrayLike) -> np.ndarray:
    """The argument as floats."""
    try:
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number or an array of them, got {value!r}") from None
    wanted, holds = _RULES.get(name, _FINITE)
    wrong = array[~holds(array)]
    if wrong.size:
        raise InputError(f"{name} must be {wanted}, got {wrong[0]:g}")
    return array


def is_continuous(feedback: ArrayLike) -> np.ndarray:
    """Where `feedback` is "continuous" rather than "discrete"."""
    kinds = np.asarray(feedback)
    continuous = np.asarray(kinds == "continuous")
    wrong = kinds[~continuous & (kinds != "discrete")]
    if wrong.size:
        raise InputError(f'feedback must be "discrete" or "continuous", got "{wrong[0]}"')
    return continuous
