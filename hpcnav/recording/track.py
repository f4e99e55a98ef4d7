"""The path that drives a run, on the ring or on the plane: linear between samples."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from hpcnav.errors import InputError


@dataclass(frozen=True, eq=False)
class _Path:
    """`time` is in model units and rises strictly from 0.

    `summary` tells what was read, and plays no part in a run: tracks are equal if their paths are.
    """

    _COLUMNS: ClassVar[tuple[str, ...]]
    time: np.ndarray

    def __post_init__(self) -> None:
        for name, given in self.columns.items():
            values = np.array(given, dtype="<f8", order="C")
            values.setflags(write=False)
            object.__setattr__(self, name, values)
        time, *place = self.columns.values()
        what = "angle" if len(place) == 1 else "position"
        if time.ndim != 1 or time.size < 2 or any(values.shape != time.shape for values in place):
            raise InputError(f"a track needs one {what} for each time, and at least two samples")
        if not all(np.isfinite(values).all() for values in (time, *place)):
            raise InputError(f"a track's times and {what}s must be finite")
        if time[0] != 0 or (np.diff(time) <= 0).any():
            raise InputError("a track's times must rise strictly from 0")

    @property
    def columns(self) -> dict[str, np.ndarray]:
        """The path's arrays by name, from which `track_of` makes the track again."""
        return {name: getattr(self, name) for name in self._COLUMNS}

    @cached_property
    def digest(self) -> str:
        """SHA-256 of the times and places, by which a changed recording is noticed."""
        return hashlib.sha256(b"".join(map(np.ndarray.tobytes, self.columns.values()))).hexdigest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)


@dataclass(frozen=True, eq=False)
class Track(_Path):
    """A path on the ring. `angle` is unwrapped, in radians.

    `tracked` is each sample's x + iy, if the file had them. It is only drawn, and is not stored.
    """

    _COLUMNS = ("time", "angle")
    angle: np.ndarray
    summary: dict[str, Any] = field(default_factory=dict)
    tracked: np.ndarray | None = field(default=None, repr=False, kw_only=True)

    def __reduce__(self) -> tuple[Any, ...]:
        return Track, (self.time, self.angle, self.summary)


@dataclass(frozen=True, eq=False)
class PlaneTrack(_Path):
    """A path on the plane, in the arena's units."""

    _COLUMNS = ("time", "x", "y")
    x: np.ndarray
    y: np.ndarray
    summary: dict[str, Any] = field(default_factory=dict)


AnyTrack = Track | PlaneTrack


def track_of(columns: Mapping[str, np.ndarray], summary: dict[str, Any]) -> AnyTrack:
    """The track that has these `columns`. Any others are ignored."""
    if "angle" in columns:
        return Track(columns["time"], columns["angle"], summary)
    return PlaneTrack(columns["time"], columns["x"], columns["y"], summary)
