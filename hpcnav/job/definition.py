"""What a job defines, as plain data, and its grid of points."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hpcnav.arena import Arena, Place
from hpcnav.expressions.equations import Equations
from hpcnav.expressions.evaluating import evaluate
from hpcnav.expressions.tree import Call, Expression, names_in
from hpcnav.expressions.writing import write
from hpcnav.job.frozen import Frozen
from hpcnav.job.schema import CHOSEN, COUNTS, POINT, Form, Profile, Tables, default
from hpcnav.recording import AnyTrack

Values = dict[str, np.ndarray]

_POINTS_AT_ONCE = 2**16  # whose values are in memory
_MOST_LEVELS = 10**6  # of a tied key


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
    kernel: dict[int, float]  # the connectivity w₀, by harmonic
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
    columns: dict[str, np.ndarray] = field(default_factory=Frozen)  # along the axis `point`
    tied: dict[str, Expression] = field(default_factory=Frozen)  # each after those that it reads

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
        indices = np.unravel_index(flat.ravel(), self.shape or (1,))
        axes = list(self.axes) or ["none"]  # without an axis, the indices still count the points
        values = values_at(self, self._sweepable, dict(zip(axes, indices, strict=True)))
        return {key: column.reshape(flat.shape) for key, column in values.items()}

    def levels(self, key: str) -> np.ndarray:
        """The values that a sweepable key takes on the grid: its axis, or its one value.

        Those of a column or a tied key are distinct and sorted. Of a tied key with over a million,
        they are a sample that holds the least, the greatest and the greatest finite one.
        """
        if key in self.axes:
            return self.axes[key]
        if key not in self.columns and key not in self.tied:
            return np.array([self._one_value(key)])
        if key not in self._found:
            stride = math.ceil(
                math.prod(len(self.axes[x]) for x in axes_under(self, [key])) / _MOST_LEVELS
            )
            slabs = (slab[key] for slab in combinations(self, [key]))
            some = (x if stride == 1 else np.append(x[::stride], x[ends_of(x)]) for x in slabs)
            self._found[key] = np.unique(np.concatenate(list(some)))
        return self._found[key].copy()

    @cached_property
    def _found(self) -> dict[object, np.ndarray]:
        """What took a pass over the rows or the grid to find."""
        return {}

    def _one_value(self, key: str) -> Any:
        if key not in self._sweepable:
            raise KeyError(key)
        return self.fixed[key] if key in self.fixed else default(key)

    @cached_property
    def _sweepable(self) -> dict[str, str]:
        return form_of(self).sweepable_keys() | dict.fromkeys(self.parameters, "parameters")

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        # Pickling and copying make them writeable.
        for axis in (*self.axes.values(), *self.columns.values()):
            axis.flags.writeable = False


def keys_under(job: Definition, keys: Iterable[str]) -> set[str]:
    """These keys, and all that the tied ones among them read, directly or not."""
    found = set(keys)
    for key in reversed(job.tied):
        if key in found:
            found |= names_in(job.tied[key])
    return found


def axes_under(job: Definition, keys: Iterable[str]) -> tuple[str, ...]:
    """The axes along which any of these keys may change, in the job's order."""
    found = {POINT if key in job.columns else key for key in keys_under(job, keys)}
    return tuple(axis for axis in job.axes if axis in found)


def kinds_of_rows(job: Definition, keys: Iterable[str]) -> np.ndarray:
    """A number from 0 up for each row of [points], equal where rows agree in these keys."""
    names = tuple(sorted(keys_under(job, keys) & job.columns.keys()))
    if names not in job._found:
        kinds = np.zeros(len(job.axes[POINT]), int)
        for name in names:
            ranks = np.unique(job.columns[name], return_inverse=True)[1]
            kinds = np.unique(kinds * len(kinds) + ranks, return_inverse=True)[1]
        job._found[names] = kinds
    return job._found[names]


def varying_keys(job: Definition) -> list[str]:
    """The keys that may differ from one point to another."""
    given = [key for key in (*job.axes, *job.columns) if key != POINT]
    return given + [key for key in job.tied if axes_under(job, [key])]


def values_at(job: Definition, keys: Collection[str], indices: Mapping[str, np.ndarray]) -> Values:
    """Some keys, and those under them, at points that are given by their index along each axis."""
    count = len(next(iter(indices.values()), [0]))
    needed, values = keys_under(job, keys), {}
    for key in needed - job.tied.keys():
        if key in job.axes:
            values[key] = job.axes[key][indices[key]]
        elif key in job.columns:
            values[key] = job.columns[key][indices[POINT]]
        else:
            values[key] = np.full(count, job._one_value(key))
    for key in (key for key in job.tied if key in needed):
        values[key] = _as_key(key, job._sweepable[key], _tied_values(job.tied[key], values, count))
    return {key: values[key] for key in (POINT, *job._sweepable) if key in values}


def combinations(job: Definition, keys: Collection[str], *, ends: bool = False) -> Iterator[Values]:
    """The values that some keys take together, a slab at a time, with those of the axes under them.

    With `ends`, an axis that no tie here reads gives only its extremes. That is enough to find
    the worst point, for a test that gets worse towards one end of each key.
    """
    axes, tied = axes_under(job, keys), keys_under(job, keys) & job.tied.keys()
    whole = axes_under(job, [POINT, *tied]) if ends else axes
    chosen = [np.arange(len(job.axes[x])) if x in whole else ends_of(job.axes[x]) for x in axes]
    shape = tuple(map(len, chosen))
    for first in range(0, math.prod(shape), _POINTS_AT_ONCE):
        places = np.unravel_index(
            np.arange(first, min(first + _POINTS_AT_ONCE, math.prod(shape))), shape or (1,)
        )
        indices = {axis: own[at] for axis, own, at in zip(axes, chosen, places, strict=False)}
        yield values_at(job, [*keys, *axes], indices)


def ends_of(values: np.ndarray) -> np.ndarray:
    """Where the least, the greatest and the greatest finite number are; or every choice."""
    if values.dtype.kind not in "if":
        return np.arange(len(values))
    finite = np.where(np.isfinite(values), values, -np.inf)
    return np.unique([values.argmin(), values.argmax(), finite.argmax()])


def grid_of(job: Definition) -> list[object]:
    """The axes, and any columns and ties, as plain data to compare or to name a job by."""
    columns = sorted((key, column.tolist()) for key, column in job.columns.items())
    ties = sorted((key, write(expression)) for key, expression in job.tied.items())
    return [*((key, axis.tolist()) for key, axis in job.axes.items()), *columns, *ties]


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


def wraps_own_error(job: Definition) -> bool:
    """Whether `equations.error` is `wrap(…)` or `abs(wrap(…))`."""
    error = job.equations and job.equations.error
    if isinstance(error, Call) and error.function == "abs":
        (error,) = error.arguments
    return isinstance(error, Call) and error.function == "wrap"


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


def _tied_values(
    expression: Expression, values: Mapping[str, np.ndarray], count: int
) -> np.ndarray:
    """At `count` points.

    numpy may round otherwise on scalars and on strided arrays. It gets neither here, so the bits
    at a point do not depend on which points come with it, or on which keys are axes.
    """
    names = {name: np.array(values[name], dtype=float) for name in names_in(expression)}
    with np.errstate(all="ignore"):  # the job's checks refuse what is impossible
        return evaluate(expression, names) + np.zeros(count)  # −0.0 becomes 0.0


def _as_key(key: str, table: str, values: np.ndarray) -> np.ndarray:
    """Counts as integers, if all are whole up to rounding, as 0.1 * 30 is."""
    if table == "parameters" or key not in COUNTS:
        return values
    whole = np.rint(values)
    with np.errstate(invalid="ignore"):
        is_whole = (abs(values - whole) <= 1e-9) & (abs(whole) < 2**53)
    return whole.astype(int) if is_whole.all() else np.where(is_whole, whole, values)
