"""The kinds of value that a job holds."""

import math
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from hpcnav.job.schema import limits
from hpcnav.text import show


class Schema(BaseModel):
    """The keys that one table of a TOML file may have."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


def _number(given: Any) -> float | int:
    """A number, also from text such as "1e3"; never from true or false."""
    number = float(given) if isinstance(given, Decimal | Fraction) else given
    if isinstance(given, str):
        with suppress(ValueError):
            number = float(given)
            number = int(given)
    if isinstance(number, bool) or not isinstance(number, int | float) or number != number:
        several = isinstance(given, str) and "," in given
        hint = ": write a number as 0.5 or 1000, and a list as [1, 2]" if several else ""
        raise ValueError(f"must be a number, got {show(given)}{hint}")
    return number


def _real(given: Any) -> float:
    number = _number(given)
    if abs(number) > limits.MAGNITUDE:
        raise ValueError(f"must be finite and at most 1e9 in size, got {show(given)}")
    return number + 0.0  # −0.0 becomes 0.0


def _positive_or_inf(given: Any) -> float:
    number = _number(given)
    if not (0 < number <= limits.MAGNITUDE or number == math.inf):
        raise ValueError(f"must be above 0 and at most 1e9, or inf for none, got {show(given)}")
    return float(number)


def _whole(given: Any) -> int:
    number = _number(given)
    if isinstance(number, float) and not number.is_integer():
        raise ValueError(f"must be a whole number, got {show(given)}")
    return int(number)


def _positive_time(time: float) -> float:
    if time < limits.SHORTEST_TIME:
        bound = "above 0" if time <= 0 else f"at least {limits.SHORTEST_TIME}"
        raise ValueError(f"must be {bound}, got {show(time)}")
    return time


def _word(given: Any) -> Any:
    return given.strip().lower() if isinstance(given, str) else given


def _expression(given: Any) -> str:
    """A number is an expression too, and a list of texts is a block's lines."""
    if isinstance(given, list) and all(isinstance(line, str) for line in given):
        return "\n".join(given)
    if isinstance(given, bool) or not isinstance(given, str | int | float):
        raise ValueError(f'must be text in quotes, as in "position - estimate", got {show(given)}')
    # TOML cannot hold half of a surrogate pair, which is how Python passes on a stray byte.
    return str(given).encode(errors="replace").decode()


def _place(given: Any) -> tuple[float, float]:
    pair = given.tolist() if isinstance(given, np.ndarray) else given
    if not isinstance(pair, list | tuple) or len(pair) != 2:
        raise ValueError(f"takes two numbers for x and y, as in [0.3, 0.7], got {show(given)}")
    x, y = (_real(value.item() if isinstance(value, np.generic) else value) for value in pair)
    return x, y


def _places(given: Any) -> tuple[tuple[float, float], ...]:
    """One place may stand for the list."""
    several = isinstance(given, list) and all(np.iterable(place) for place in given)
    return tuple(map(_place, given if several else [given]))


Real = Annotated[float, BeforeValidator(_real)]
NonNegative = Annotated[Real, Field(ge=0)]
PositiveTime = Annotated[Real, AfterValidator(_positive_time)]
PositiveOrInf = Annotated[float, BeforeValidator(_positive_or_inf)]
Whole = Annotated[int, BeforeValidator(_whole)]
Positive = Annotated[Real, Field(gt=0)]
Pair = Annotated[tuple[float, float], BeforeValidator(_place)]
Pairs = Annotated[tuple[tuple[float, float], ...], BeforeValidator(_places)]
ExpressionText = Annotated[str, BeforeValidator(_expression)]
AnyCase = BeforeValidator(_word)
