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

from hpcnav.recording.units import unit_named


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


def _four(value: Any, meaning: str, sizes: tuple[int, ...]) -> Any:
    """Several columns: a tuple of their names or numbers, or one array with a row for each."""
    if getattr(value, "ndim", None) == 2:
        value = list(np.ma.asarray(value).T if np.shape(value)[1] == 4 else np.ma.asarray(value))
    if isinstance(value, list | tuple) and len(value) in sizes:
        columns = tuple(map(_column, value))
        shapes = {np.shape(column) for column in columns}
        if shapes == {()}:
            return columns
        if len(shapes) == 1 and len(columns) == 4:
            return np.array(columns)
    raise ValueError(f"must be {meaning}")


def _heading(value: Any) -> Any:
    meaning = 'two body parts, as in ["neck", "nose"], or four columns: x and y of each'
    return _four(value, meaning, (2, 4))


def _quaternion(value: Any) -> Any:
    return _four(value, "four columns, in the order x, y, z, w", (4,))


def _markers(value: Any) -> tuple[float | str, ...]:
    values = list(value) if isinstance(value, list | tuple | np.ndarray) else [value]
    if not all(isinstance(item, Real | str) and not isinstance(item, bool) for item in values):
        raise ValueError("must list the values that mark a lost sample, as in [-1]")
    # NaN always marks one, and would make a job differ from itself.
    return tuple(_moment(item) for item in values if isinstance(item, str) or math.isfinite(item))


def _tracks(value: Any) -> bool | tuple[str, ...]:
    if isinstance(value, bool):
        return value
    if isinstance(value, list | tuple) and value:
        return tuple(map(str, value))
    raise ValueError('must be true, or a list of tracks, as in ["track_0", "track_3"]')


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
    heading: Annotated[Any, PlainValidator(_heading)] | None = None
    quaternion: Annotated[Any, PlainValidator(_quaternion)] | None = None
    up: Literal["x", "y", "z"] | None = None
    axial: bool | None = None
    likelihood: Column | None = None
    body_part: str | None = None
    individual: str | None = None
    join_tracks: Annotated[Any, PlainValidator(_tracks)] | None = None
    series: str | None = None
    sheet: str | None = None
    missing: Annotated[Any, PlainValidator(_markers)] | None = None
    lines: tuple[PositiveInt, PositiveInt] | None = None
    blank_rows: Literal["lost", "skip"] | None = None

    time_unit: Literal["ns", "us", "ms", "s", "min"] | None = None
    frame_rate: Finite | None = Field(None, gt=0)
    rounded_times: bool = False
    seconds_per_unit: Finite = Field(1.0, gt=0)
    angle_unit: Literal["rad", "deg"] | None = None
    center: tuple[Finite, Finite] | None = None
    scale: Finite | None = Field(None, gt=0)
    origin: tuple[Finite, Finite] | None = None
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

    @field_validator("blank_rows", "up", mode="before")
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

    @field_validator("center", "origin", mode="wrap")
    @classmethod
    def _a_place(cls, value: Any, validate: Callable[[Any], Any]) -> tuple[float, float] | None:
        with suppress(ValueError):
            return validate(value)
        raise ValueError("must be two numbers, as in [320, 240]")

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        given = {key for key, value in self if value is not None and value is not False}
        for one, others in _EXCLUSIVE.items():
            for other in others:
                if {one, other} <= given:
                    raise ValueError(f"has both {one} and {other}: remove one")
        if ("x" in given) != ("y" in given):
            raise ValueError("needs both x and y, or an angle")
        if "up" in given and "quaternion" not in given:
            raise ValueError("has up, which belongs to a quaternion: add that, or remove up")
        keys = [key for key in (*COLUMN_KEYS, "heading", "quaternion") if key in given]
        arrays = [key for key in keys if isinstance(getattr(self, key), np.ndarray)]
        if self.file is not None and arrays:
            raise ValueError(f"has a file, so {arrays[0]} must name a column, not list values")
        placed = {"x", "angle", "heading", "quaternion"} & given
        if self.file is None and (arrays != keys or not placed):
            raise ValueError('needs file = "NAME.csv", or arrays for time and angle (or x and y)')
        return self


COLUMN_KEYS = ("time", "x", "y", "angle", "likelihood")
HEADING = ("from_x", "from_y", "to_x", "to_y")
QUATERNION = ("qx", "qy", "qz", "qw")
_EXCLUSIVE = {
    "angle": ("x", "y", "center", "body_part"),
    "angle_unit": ("x", "center", "body_part"),
    "body_part": ("x", "y", "likelihood"),
    "heading": ("x", "y", "angle", "angle_unit", "center", "body_part", "quaternion"),
    "quaternion": ("x", "y", "angle", "angle_unit", "center", "body_part"),
    "axial": ("x", "center", "body_part"),
    "join_tracks": ("individual",),
    "frame_rate": ("time_unit", "rounded_times"),
}
