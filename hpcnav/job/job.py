"""A checked job, and its grid of points."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from hpcnav.job.reading import Tables
from hpcnav.job.schema import TABLE_OF, Profile
from hpcnav.job.writing import write_toml

if TYPE_CHECKING:
    from hpcnav.recording import Track


@dataclass(frozen=True, eq=False, repr=False)
class Job:
    """What a sweep computes. Make one with `Job.load`.

    The grid is the product of `axes`, in their order; `fixed` holds every other sweepable key.
    """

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
    track: "Track | None"
    _tables: Tables  # every key, as a job file would give it

    @classmethod
    def load(
        cls,
        source: "str | os.PathLike[str] | Mapping[str, Any] | Job",
        overrides: Sequence[str] = (),
    ) -> "Job":
        """Read and check a job file, a bundled job's name or a dict of the same tables.

        Each override is `"table.key=value"`. Raises `InputError` for a job that cannot run.
        """
        from hpcnav.job.loading import load_job

        return load_job(source, overrides)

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
            key: swept[key] if key in swept else np.full(flat.shape, self.fixed[key])
            for key in TABLE_OF
        }

    def levels(self, key: str) -> np.ndarray:
        """The values that a sweepable key takes on the grid: its axis, or its one value."""
        return self.axes[key] if key in self.axes else np.array([self.fixed[key]])

    def to_toml(self) -> str:
        """A job file with every default filled in, which gives this very job."""
        return write_toml(self._tables)

    def warnings(self) -> list[str]:
        """Settings that are allowed but do nothing, or probably not what was meant."""
        from hpcnav.job.advice import find_warnings

        return find_warnings(self)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Job) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash((self.realizations, self.seed, self.shape))

    def __repr__(self) -> str:
        sizes = {key: len(axis) for key, axis in self.axes.items()}
        return f"<Job: {self.realizations} realizations, axes {sizes}>"

    def _identity(self) -> tuple[object, ...]:
        axes = [(key, axis.tolist()) for key, axis in self.axes.items()]
        return self.realizations, axes, self.fixed, settings_of(self)


def settings_of(job: Job) -> dict[str, object]:
    """All that cannot be swept, bar `realizations`. Jobs that differ here share no results."""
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
    }
