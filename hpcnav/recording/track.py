"""The path that drives a run: an angle against time, linear between samples."""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from hpcnav.errors import InputError


@dataclass(frozen=True, eq=False)
class Track:
    """`time` is in model units and rises strictly from 0; `angle` is unwrapped, in radians.

    `summary` tells what was read, and plays no part in a run: tracks are equal if their paths are.
    """

    time: np.ndarray
    angle: np.ndarray
    summary: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name in ("time", "angle"):
            values = np.array(getattr(self, name), dtype="<f8", order="C")
            values.setflags(write=False)
            object.__setattr__(self, name, values)
        if self.time.ndim != 1 or self.time.shape != self.angle.shape or self.time.size < 2:
            raise InputError("a track needs one angle for each time, and at least two samples")
        if not (np.isfinite(self.time).all() and np.isfinite(self.angle).all()):
            raise InputError("a track's times and angles must be finite")
        if self.time[0] != 0 or (np.diff(self.time) <= 0).any():
            raise InputError("a track's times must rise strictly from 0")

    @cached_property
    def digest(self) -> str:
        """SHA-256 of the times and angles, by which a changed recording is noticed."""
        return hashlib.sha256(self.time.tobytes() + self.angle.tobytes()).hexdigest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Track) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)
