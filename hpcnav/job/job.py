"""A checked job, and the ways to one: from a source, from an archive, or from another job."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hpcnav.errors import InputError, naming
from hpcnav.job.building.fields import build, read_keys
from hpcnav.job.building.points import named_columns
from hpcnav.job.building.recording import Known, with_recording
from hpcnav.job.building.replaced import revise
from hpcnav.job.checks import check_job, find_warnings
from hpcnav.job.definition import Definition, grid_of, settings_of, unchosen
from hpcnav.job.reading.document import Document, parse, read_document, spell, tidy
from hpcnav.job.reading.overrides import apply_overrides
from hpcnav.job.reading.points_file import with_file_read
from hpcnav.job.writing import write_toml
from hpcnav.recording import AnyTrack
from hpcnav.text import show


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
    if isinstance(source, Definition):
        known, read = (lambda: source), _reopen(source)
    else:
        read = read_document(source)
    overridden = apply_overrides(read.tables, overrides)
    with naming(read.label):
        _read_points(read, overridden)
        checked, track = read_keys(read.tables, filled_in=isinstance(source, Definition)), None
        if checked.motion.recording is not None:
            checked, track = with_recording(checked, read.folder, known)
        job = build(checked, read.tables, track)
        check_job(job)
    return _job_of(job)


def restore_job(text: str, track: AnyTrack | None = None) -> Job:
    """The job that wrote `text` with `to_toml`. Neither reads its recording nor checks it."""
    with naming("the stored job"):
        tables = parse(text)
        checked = read_keys(tables)
        if checked.motion.recording is not None and track is None:
            raise InputError("motion.recording is set, but the recorded path is missing")
        return _job_of(build(checked, tables, track))


def varied(job: Job, **fields: Any) -> Job:
    """With some plain fields changed. It is not checked, and must not be stored."""
    copy = object.__new__(Job)
    vars(copy).update(vars(job) | fields)
    return copy


def with_choices(job: Job, choices: Mapping[str, Any]) -> Job:
    """With values for the keys that it left to its precision."""
    return restore_job(write_toml({**choices, **job._tables}), job.track)


def choices_in_words(job: Job, keys: Iterable[str]) -> str:
    return ", ".join(f"{key} = {show(getattr(job, key))}" for key in keys)


def _job_of(definition: Definition) -> Job:
    job = object.__new__(Job)  # built from its tables just now, so it needs no revising
    vars(job).update(vars(definition))
    return job


def _read_points(read: Document, overridden: list[tuple[str, ...]]) -> None:
    """Read the file of points. Columns that overrides give take the place of the job's own keys."""
    tables = read.tables
    if not isinstance(tables.get("points"), dict):
        return
    tables["points"] = with_file_read(tables["points"], read.folder)
    if not any(place[0] == "points" for place in overridden):
        return
    for name, _ in named_columns(tables["points"]):
        for table in ("parameters", "network", "motion", "control", "cues"):
            key = spell(name, (table,))
            if isinstance(tables.get(table), dict) and (table, key) not in overridden:
                tables[table].pop(key, None)


def _reopen(job: Definition) -> Document:
    tables = tidy(job._tables)
    if job.track is not None and job.duration == job.track.time[-1]:
        del tables["duration"]  # so that it follows a changed recording
    return Document(tables, "job", Path.cwd())
