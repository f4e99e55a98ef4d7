"""What may stand in the place of one value: an axis, as a list or a range, or an expression."""

from collections.abc import Callable
from dataclasses import dataclass
from decimal import Context, Decimal, localcontext
from itertools import accumulate, repeat
from operator import mul
from typing import Annotated, Any

import numpy as np
from pydantic import Field, PlainValidator, TypeAdapter

from hpcnav.job.schema import limits
from hpcnav.job.schema.values import Real, Schema, Whole
from hpcnav.text import show

Scalar = float | int | bool | str


class Range(Schema):
    """`count` values from one end to the other, evenly spaced or (`log`) in a constant ratio."""

    first: Real = Field(alias="from")
    last: Real = Field(alias="to")
    count: Annotated[Whole, Field(ge=1, le=limits.AXIS_VALUES)]
    log: bool = False

    def expand(self) -> list[float]:
        """Each value is the float nearest to the exact one, with the ends taken as decimals.

        So 0.3 is 0.3, the ends are hit, every machine agrees, and a finer range holds the very
        values of a coarser one, which lets an archive be extended.
        """
        self._check()
        if self.count == 1:
            return [self.first]
        space = _geometric if self.log else _even
        return space(Decimal(repr(self.first)), Decimal(repr(self.last)), self.count - 1)

    def _check(self) -> None:
        ends = f"from {show(self.first)} to {show(self.last)}"
        if self.log and min(self.first, self.last) <= 0:
            raise ValueError(f"is a log range {ends}: put both ends above 0, or leave out log")
        if self.count == 1 and self.first != self.last:
            raise ValueError(f"cannot go {ends} with count = 1: raise the count, or give a number")


def _even(first: Decimal, last: Decimal, steps: int) -> list[float]:
    (a, b), (c, d) = first.as_integer_ratio(), last.as_integer_ratio()
    start, step, scale = a * d * steps, c * b - a * d, b * d * steps
    return [(start + step * n) / scale for n in range(steps + 1)]


def _geometric(first: Decimal, last: Decimal, steps: int) -> list[float]:
    with localcontext(Context(prec=38)):
        ratio = (last / first) ** (Decimal(1) / steps)
        return list(map(float, accumulate(repeat(ratio, steps), mul, initial=first)))


@dataclass(frozen=True)
class Axis:
    values: np.ndarray
    written: list[Scalar] | dict[str, Scalar]  # as a job file gives it


@dataclass(frozen=True)
class Tie:
    text: str  # an expression of the other keys


def value_axis_or_tie(given: Any, check: Callable[[Any], Scalar]) -> Scalar | Axis | Tie:
    """Validate a numeric sweepable key. "1e3" is a number, and "0,5" is a mistyped one."""
    if isinstance(given, str) and given.strip() and ("," not in given or "(" in given):
        try:
            float(given)
        except ValueError:
            return Tie(given.encode(errors="replace").decode())  # TOML holds no stray byte
    return value_or_axis(given, check)


def value_or_axis(given: Any, check: Callable[[Any], Scalar]) -> Scalar | Axis:
    """Validate a sweepable key. `check` validates one value."""
    if isinstance(given, list):
        values = _check_list(given, check)
        return Axis(_distinct(values), values)
    if isinstance(given, dict):
        spaced = Range.model_validate(given)
        written = spaced.model_dump(by_alias=True, exclude_defaults=True)
        return Axis(_distinct(_check_range(spaced, check)), written)
    return check(given)


def list_of(kind: Any) -> PlainValidator:
    """Validate distinct values that are no axis. One value or a range may stand for the list."""

    def validate(given: Any) -> tuple[Scalar, ...]:
        if isinstance(given, list) and not given:
            return ()
        checked = value_or_axis(given, TypeAdapter(kind).validate_python)
        return tuple(checked.values.tolist()) if isinstance(checked, Axis) else (checked,)

    return PlainValidator(validate)


def _check_list(given: list[Any], check: Callable[[Any], Scalar]) -> list[Scalar]:
    if not given:
        raise ValueError("is an empty axis: give at least one value, or leave the key out")
    if len(given) > limits.AXIS_VALUES:
        raise ValueError(f"has {len(given):,} values: give at most {limits.AXIS_VALUES:,}")
    return [check(value) for value in given]


def _check_range(spaced: Range, check: Callable[[Any], Scalar]) -> list[Any]:
    first, _ = check(spaced.first), check(spaced.last)
    values = spaced.expand()
    # All that lies between two good real numbers is good.
    return values if isinstance(first, float) else [check(value) for value in values]


def _distinct(values: list[Scalar]) -> np.ndarray:
    array = np.array(values)
    unique, counts = np.unique(array, return_counts=True)
    if len(unique) < len(array):
        repeated = unique[counts > 1][0].item()
        raise ValueError(f"repeats the value {show(repeated)}: give each value once")
    array.flags.writeable = False
    return array
