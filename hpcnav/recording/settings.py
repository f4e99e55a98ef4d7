"""The keys of `[motion.recording]`."""

import datetime
import math
import os
from collections.abc import Callable
from contextlib import suppress
from numbers import Integral, Real
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    PositiveInt,
    field_validator,
    model_validator,
)

PER_SECOND = {"ns": 1e9, "us": 1e6, "ms": 1e3, "s": 1.0, "min": 1 / 60}
_SPELLINGS = {
    "ns": ("nanosecond", "nsec"),
    "us": ("microsecond", "usec", "µs", "μs"),
    "ms": ("millisecond", "msec"),
    "s": ("second", "sec"),
    "min": ("minute",),
    "deg": ("degree", "°", "º"),
    "rad": ("radian",),
}


def unit_named(word: str) -> str | None:
    """The unit that a word spells, such as "us" for "Microseconds"."""
    word = word.strip().lower()
    for unit, spellings in _SPELLINGS.items():
        if word == unit or word in spellings or word.removesuffix("s") in spellings:
            return unit
    return None


def _column(value: Any) -> str | int | np.ndarray:
    if isinstance(value, str) and value.strip():
        return value
    if isinstance(value, Real) and not isinstance(value, bool):
        if float(value).is_integer() and float(value) >= 1:
            return int(float(value))
        raise ValueError("must be a column's name, or its number counted from 1")
    try:
        array = np.ma.asarray(value)
        if array.ndim == 1 and array.dtype.kind in "mM":
            return np.array(array)
        if array.ndim == 1 and array.dtype.kind in "iufO":
            return np.ma.filled(array.astype(float), np.nan)
    except (TypeError, ValueError):
        pass
    raise ValueError("must be a column's name, its number from 1, or a flat array of numbers")


def _moment(value: Any) -> int | float | str:
    if isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value):
        return int(value) if isinstance(value, Integral) else float(value)
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, str | np.datetime64):
        return str(value)
    raise ValueError("must be a time as the file gives it: a number or a timestamp")


def _not_a_truth_value(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number")
    return value


Column = Annotated[Any, PlainValidator(_column)]
Moment = Annotated[Any, PlainValidator(_moment)]
Number = Annotated[float, BeforeValidator(_not_a_truth_value)]
Finite = Annotated[Number, Field(allow_inf_nan=False)]


class RecordingSettings(BaseModel):
    """Where a recorded run is, how to read it, and what to accept. See docs/recordings.md."""

    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True)

    file: str | None = None
    time: Column | None = None
    x: Column | None = None
    y: Column | None = None
    angle: Column | None = None
    likelihood: Column | None = None
    body_part: str | None = None
    individual: str | None = None
    lines: tuple[PositiveInt, PositiveInt] | None = None
    blank_rows: Literal["lost", "skip"] | None = None

    time_unit: Literal["ns", "us", "ms", "s", "min"] | None = None
    frame_rate: Finite | None = Field(None, gt=0)
    seconds_per_unit: Finite = Field(1.0, gt=0)
    angle_unit: Literal["rad", "deg"] | None = None
    center: tuple[Finite, Finite] | None = None
    start: Moment | None = None
    stop: Moment | None = None

    min_likelihood: Finite = Field(0.6, ge=0)
    max_gap: Number = Field(1.0, gt=0)
    max_speed: Number = Field(20.0, gt=0)
    drop_jumps: bool = False
    ring_tolerance: Number = Field(0.5, gt=0)

    @field_validator("file", mode="before")
    @classmethod
    def _path_as_text(cls, value: Any) -> Any:
        return os.fspath(value) if isinstance(value, os.PathLike) else value

    @field_validator("time_unit", "angle_unit", mode="before")
    @classmethod
    def _any_spelling(cls, value: Any) -> Any:
        return unit_named(value) or value if isinstance(value, str) else value

    @field_validator("blank_rows", mode="before")
    @classmethod
    def _any_case(cls, value: Any) -> Any:
        return value.strip().lower() if isinstance(value, str) else value

    @field_validator("lines", mode="wrap")
    @classmethod
    def _a_range(cls, value: Any, validate: Callable[[Any], Any]) -> tuple[int, int] | None:
        with suppress(ValueError):
            lines = validate(value)
            if lines is None or lines[0] < lines[1]:
                return lines
        raise ValueError("must be [first, last]: line numbers from 1, with first below last")

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        given = {key for key, value in self if value is not None}
        for one, others in _EXCLUSIVE.items():
            for other in others:
                if {one, other} <= given:
                    raise ValueError(f"has both {one} and {other}: remove one")
        if ("x" in given) != ("y" in given):
            raise ValueError("needs both x and y, or an angle")
        columns = {key: getattr(self, key) for key in COLUMN_KEYS if key in given}
        arrays = [key for key, value in columns.items() if isinstance(value, np.ndarray)]
        if self.file is not None and arrays:
            raise ValueError(f"has a file, so {arrays[0]} must name a column, not list values")
        if self.file is None and (len(arrays) < len(columns) or not {"x", "angle"} & given):
            raise ValueError('needs file = "NAME.csv", or arrays for time and angle (or x and y)')
        return self


COLUMN_KEYS = ("time", "x", "y", "angle", "likelihood")
_EXCLUSIVE = {
    "angle": ("x", "y", "center", "body_part"),
    "angle_unit": ("x", "center", "body_part"),
    "body_part": ("x", "y", "likelihood"),
    "frame_rate": ("time_unit",),
}
