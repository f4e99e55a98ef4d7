"""What a job defines, as plain data, and its grid of points."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hpcnav.arena import Arena, Place
from hpcnav.expressions.equations import Equations
from hpcnav.expressions.tree import Expression
from hpcnav.expressions.writing import write
from hpcnav.job.frozen import Frozen
from hpcnav.job.keys import Form
from hpcnav.job.reading import Tables
from hpcnav.job.schema import CHOSEN, Profile, default
from hpcnav.recording import PlaneTrack, Track

AnyTrack = Track | PlaneTrack


@dataclass(frozen=True)
class Histogram:
    """`count` equal bins of the error, whose outer edges are `first` and `last`."""

    first: float
    last: float
    count: int


@dataclass(frozen=True)
class Cell:
    """A firing rate, mapped over `bins` bins of the ring or of each side of the plane."""

    rate: Expression
    bins: int


@dataclass(frozen=True, eq=False, repr=False)
class Definition:
    """The grid is the product of `axes`, in their order. `levels` gives any sweepable key."""

    realizations: int
    seed: int
    duration: float
    dt: float
    scheme: str
    times: int
    trajectories: int
    samples: bool
    axes: dict[str, np.ndarray]
    fixed: dict[str, Any]
    profile: Profile | None
    kernel: dict[int, float]
    noise_correlation: dict[int, float]
    landmark_angles: tuple[float, ...]
    cue_times: tuple[float, ...]
    track: AnyTrack | None
    _tables: Tables  # what the fields were built from, as a job file would give it
    parameters: tuple[str, ...] = ()
    equations: Equations | None = None
    arena: Arena | None = None
    landmark_places: tuple[Place, ...] = ()
    # Sorted by name, so that the order in which they are written does not change a result's layout.
    observe: dict[str, Expression] = field(default_factory=Frozen)
    lost: float | None = None
    histogram: Histogram | None = None
    cell: Cell | None = None
    sampling: str = "random"
    precision: float | None = None
    _recorded: AnyTrack | None = None  # the track that the recording in `_tables` gave

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(values) for values in self.axes.values())

    @property
    def size(self) -> int:
        """The number of grid points."""
        return math.prod(self.shape)

    def values(self, points: ArrayLike) -> dict[str, np.ndarray]:
        """Every sweepable key's value at some points, given as flat indices in C order."""
        flat = np.asarray(points, dtype=np.int64)
        indices = np.unravel_index(flat, self.shape or (1,))
        swept = {key: axis[at] for (key, axis), at in zip(self.axes.items(), indices, strict=False)}
        return {
            key: swept[key] if key in swept else np.full(flat.shape, self._one_value(key))
            for key in self._sweepable
        }

    def levels(self, key: str) -> np.ndarray:
        """The values that a sweepable key takes on the grid: its axis, or its one value."""
        return self.axes[key] if key in self.axes else np.array([self._one_value(key)])

    def _one_value(self, key: str) -> Any:
        if key not in self._sweepable:
            raise KeyError(key)
        return self.fixed[key] if key in self.fixed else default(key)

    @cached_property
    def _sweepable(self) -> dict[str, str]:
        return form_of(self).sweepable_keys() | dict.fromkeys(self.parameters, "parameters")

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        for axis in self.axes.values():  # pickling and copying make them writeable
            axis.flags.writeable = False


def form_of(job: Definition) -> Form:
    drive = job.equations is not None and job.equations.drive is not None
    return Form(job.equations is not None, drive, job.arena is not None)


def unchosen(job: Definition) -> list[str]:
    """The keys that a job leaves to its precision. Their fields hold the defaults meanwhile."""
    return [key for key in CHOSEN if job.precision is not None and key not in job._tables]


def sweepable_keys(job: Definition) -> dict[str, str]:
    """The table of each sweepable key that a job can use. A parameter's is "parameters"."""
    return dict(job._sweepable)


def expressions_of(job: Definition) -> list[Expression]:
    model = [] if job.equations is None else job.equations.expressions()
    return [*model, *job.observe.values(), *([job.cell.rate] if job.cell else [])]


def settings_of(job: Definition) -> dict[str, object]:
    """All that cannot be swept, bar `realizations`. Jobs that differ here share no results."""
    equations = {} if job.equations is None else job.equations.written()
    arena, histogram = job.arena, job.histogram
    if_used = {
        **{f"equations.{key}": text for key, text in equations.items()},
        "sampling": job.sampling != "random" and job.sampling,
        "motion.arena": arena and (arena.corners or (arena.radius, arena.center)),
        "cues.landmark_places": job.landmark_places,
        **{f"output.observe.{name}": write(value) for name, value in job.observe.items()},
        "output.lost": job.lost,
        "output.histogram": histogram and (histogram.first, histogram.last, histogram.count),
        "output.cell.rate": job.cell and write(job.cell.rate),
        "output.cell.bins": job.cell and job.cell.bins,
    }
    return {
        "seed": job.seed,
        "duration": job.duration,
        "dt": job.dt,
        "scheme": job.scheme,
        "network.profile": job.profile and job.profile.model_dump(),
        "network.kernel": job.kernel,
        "network.noise_correlation": job.noise_correlation,
        "motion.recording": None if job.track is None else job.track.digest,
        "cues.landmark_angles": job.landmark_angles,
        "cues.cue_times": job.cue_times,
        "output.times": job.times,
        "output.trajectories": job.trajectories,
        "output.samples": job.samples,
        **{key: value for key, value in if_used.items() if value},
    }
