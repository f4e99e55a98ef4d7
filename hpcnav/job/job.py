"""A checked job: a definition that can be loaded, copied with changes, written and advised on."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from hpcnav.job import loading
from hpcnav.job.advice import find_warnings
from hpcnav.job.definition import AnyTrack, Definition, grid_of, settings_of, unchosen
from hpcnav.job.recorded import Known
from hpcnav.job.revising import revise
from hpcnav.job.writing import write_toml


@dataclass(frozen=True, eq=False, repr=False)
class Job(Definition):
    """What a sweep computes. Make one with `Job.load`.

    The grid is the product of `axes`, in their order; `fixed` holds the keys with one value,
    `columns` those along the axis `point`, and `tied` the expressions. `levels` gives any sweepable
    key. A job cannot be changed, but `Job.load(job, overrides)` and `dataclasses.replace` make
    another, which is checked as any job is.
    """

    def __post_init__(self) -> None:
        """Only `dataclasses.replace` comes here. What is stored must be what is computed."""
        revised = revise(self)
        vars(self).clear()
        vars(self).update(vars(revised))

    @classmethod
    def load(
        cls,
        source: "str | os.PathLike[str] | Mapping[str, Any] | Job",
        overrides: Sequence[str] = (),
    ) -> "Job":
        """Read and check a job file, a bundled job's name or a dict of the same tables.

        Each override is `"table.key=value"`. Raises `InputError` for a job that cannot run.
        """
        return load_job(source, overrides)

    def to_toml(self) -> str:
        """A job file that gives this very job, with the defaults of the paper's keys filled in."""
        return write_toml(self._tables)

    def warnings(self) -> list[str]:
        """Settings that are allowed but do nothing, or probably not what was meant."""
        of_recording = [] if self.track is None else self.track.summary.get("warnings", [])
        return [*find_warnings(self), *of_recording]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Job) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash((self.realizations, self.seed, self.shape))

    def __repr__(self) -> str:
        sizes = {key: len(axis) for key, axis in self.axes.items()}
        return f"<Job: {self.realizations} realizations, axes {sizes}>"

    def _identity(self) -> tuple[object, ...]:
        return (
            self.realizations,
            grid_of(self),
            self.fixed,
            settings_of(self),
            self.precision,
            unchosen(self),
        )


def load_job(source: object, overrides: Sequence[str] = (), known: Known | None = None) -> Job:
    """`Job.load`. If the job's recording is no longer there, `known` is asked for an earlier job,
    such as an archive's, whose track is used if it was read with the same settings.
    """
    if isinstance(source, Job) and not overrides:
        return source
    return _job_of(loading.load(source, overrides, known))


def restore_job(text: str, track: AnyTrack | None = None) -> Job:
    """The job that wrote `text` with `to_toml`. Neither reads its recording nor checks it."""
    return _job_of(loading.restore(text, track))


def _job_of(definition: Definition) -> Job:
    job = object.__new__(Job)  # built from its tables just now, so it needs no revising
    vars(job).update(vars(definition))
    return job
