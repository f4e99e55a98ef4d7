"""How far a sweep has come."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from hpcnav.job import Job
from hpcnav.storage.jobs import registry
from hpcnav.storage.output import Output
from hpcnav.storage.rows.coverage import Coverage
from hpcnav.storage.survey import Survey, take_survey

ArchiveState = Literal["none", "behind", "partial", "complete"]  # "behind": a merge would change it

VERIFIED_BYTES = 2**30  # `status` reads every row of parts up to this size; a merge always does


@dataclass(frozen=True)
class Status:
    """Realizations are counted over all points, in the parts and the archive together."""

    job: Job
    done: int
    points_done: int
    archive: ArchiveState
    parts: int
    part_bytes: int
    last_saved: float | None  # seconds since 1970
    damaged: int  # parts, whose tiles count as left
    failures: list[str]
    overwritten: list[Path]  # the folders of what --overwrite has set aside
    step_warning: str  # what the archive keeps, if its step was too long

    @property
    def total(self) -> int:
        return self.job.size * self.job.realizations

    @property
    def left(self) -> int:
        return self.total - self.done

    @property
    def complete(self) -> bool:
        return self.archive == "complete"


def status(output: str | Path) -> Status:
    """Read an output's state from disk. Writes nothing, and is safe beside running workers."""
    place = Output.at(output)
    entry, parts = registry.current(place), place.part_stats()
    size = sum(part.st_size for part in parts)
    survey = take_survey(place, entry, verify=size <= VERIFIED_BYTES)
    coverage = survey.coverage()
    done = coverage.done()
    return Status(
        job=entry.job,
        done=int(done.sum()),
        points_done=int((done == entry.job.realizations).sum()),
        archive=_archive_state(survey, coverage),
        parts=len(parts),
        part_bytes=size,
        last_saved=max((part.st_mtime for part in parts), default=None),
        damaged=len(survey.damaged) + len(place.files("damaged")),
        failures=place.failures(),
        overwritten=[aside.path.parent for aside in place.overwritten()],
        step_warning=survey.step_warning,
    )


def _archive_state(survey: Survey, coverage: Coverage) -> ArchiveState:
    if survey.archived is None:
        return "none"
    if survey.finished:
        return "complete"
    job = survey.entry.job
    merged = Coverage(job.size, job.realizations, survey.in_archive).completed()
    current = survey.archived.key == survey.entry.key and (merged == coverage.completed()).all()
    return "partial" if current else "behind"
