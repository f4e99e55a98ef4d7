"""Reading from disk what an output holds for a job: in its parts, and in its archive."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from hpcnav.errors import InputError
from hpcnav.files import replace
from hpcnav.storage.archive.header import header_of, opened, reading
from hpcnav.storage.jobs import extending
from hpcnav.storage.jobs.registry import Entry, registered
from hpcnav.storage.output import Identity, Output, is_gone, key_of
from hpcnav.storage.rows.coverage import Coverage, Stored
from hpcnav.storage.rows.folding import by_count
from hpcnav.storage.rows.layout import Layout
from hpcnav.storage.rows.parts import DamagedPartError, Index, read_index
from hpcnav.storage.rows.provenance import Contributor
from hpcnav.storage.threads import in_order
from hpcnav.tiles import Tile

LISTINGS = 5  # at most, while running jobs fold their parts


@dataclass
class Survey:
    """What was found for the job of `entry`. Results of the jobs that it contains count too."""

    output: Output
    entry: Entry
    tick: Callable[[], None]  # is called for each part or block that is read, and may raise
    threads: int  # that read parts
    in_parts: list[Stored] = field(default_factory=list)
    in_archive: list[Stored] = field(default_factory=list)
    contributors: list[Contributor] = field(default_factory=list)
    damaged: list[Path] = field(default_factory=list)
    strays: list[Path] = field(default_factory=list)  # parts whose job's file is lost
    identity: Identity = None  # of the archive, from before it was read
    archived: Entry | None = None
    archive_is_complete: bool = False  # for its own job
    step_warning: str = ""  # in the archive's provenance

    def coverage(self) -> Coverage:
        job = self.entry.job
        return Coverage(job.size, job.realizations, self.in_archive + self.in_parts)

    def archive_was_replaced(self) -> bool:
        """Whether another run has done that since the survey."""
        return self.output.identity() != self.identity

    def is_outdated_by(self, error: Exception) -> bool:
        """Whether an error came of reading a part or an archive that another run has replaced."""
        in_reading = isinstance(error, OSError | InputError | ValueError)
        return is_gone(error) or (in_reading and self.archive_was_replaced())

    def retire_damaged(self, warn: Callable[[str], None]) -> None:
        """Rename the damaged parts, so that every later run sees their tiles as missing."""
        for path in self.damaged:
            with suppress(FileNotFoundError):
                replace(path, path.with_suffix(".damaged"))
                warn(f"warning: the part {path} is damaged, so its tiles must be computed again")

    @property
    def finished(self) -> bool:
        """Whether the archive is complete, and is this very job's."""
        same = self.archived is not None and self.archived.key == self.entry.key
        return same and self.archive_is_complete


def take_survey(
    output: Output,
    entry: Entry,
    *,
    verify: bool = False,
    among: Callable[[Path], bool] = lambda part: True,
    tick: Callable[[], None] = lambda: None,
    threads: int = 1,
) -> Survey:
    """Look at the disk, and change nothing. With `verify`, check the rows of every part."""
    survey = Survey(output, entry, tick, threads)
    # Parts first: a merge publishes the archive before it deletes them.
    _list_parts(survey, verify, among)
    survey.identity = output.identity()
    if survey.identity is not None:
        _list_archive(survey)
    return survey


def verify_parts(survey: Survey, paths: Iterable[Path]) -> None:
    """Check the rows of some parts, and list those that are damaged."""
    for path in paths:
        survey.tick()
        _index_of(path, survey, verify=True)


def _list_parts(survey: Survey, verify: bool, among: Callable[[Path], bool]) -> None:
    """A part that is gone by the time it is read may have been folded into one that is new."""
    seen: set[Path] = set()
    for _ in range(LISTINGS):
        paths = [path for path in survey.output.files("part") if path not in seen]
        seen.update(paths)
        if _read_parts(survey, list(filter(among, paths)), verify):
            return


def _read_parts(survey: Survey, paths: list[Path], verify: bool) -> bool:
    """Add these parts to the survey, and say whether all were still there."""
    entry, all_there = survey.entry, True
    known = {other.key: other for other in [*registered(survey.output), entry]}
    jobs = {key: other.job for key, other in known.items() if entry.contains(other)}
    survey.strays += [path for path in paths if key_of(path) not in known and path.exists()]
    places = {key: extending.placement(job, entry.job) for key, job in jobs.items()}
    layouts = {key: Layout.of(job) for key, job in jobs.items()}
    usable = [path for path in paths if key_of(path) in jobs]
    indexes = in_order(lambda path: _index_of(path, survey, verify), usable, survey.threads)
    for path, index in zip(usable, indexes, strict=True):
        survey.tick()
        if index is None:
            all_there &= path in survey.damaged
            continue
        key = key_of(path)
        survey.contributors += index.contributors
        for tile, offset in index.tiles:
            placed = Tile(places[key](tile.points), tile.start, tile.stop)
            size = layouts[key].row_bytes(tile.start, tile.stop)
            survey.in_parts.append(Stored(placed, path, offset, size))
    return all_there


def _index_of(path: Path, survey: Survey, verify: bool) -> Index | None:
    """A part's index, unless it is damaged or gone. Its writer may be replacing it just now."""
    for _ in range(2):
        try:
            return read_index(path, verify=verify)
        except DamagedPartError:
            survey.damaged.append(path)
            break
        except OSError as error:
            if not is_gone(error):
                raise
    return None


def _list_archive(survey: Survey) -> None:
    """List the archive's points. Their rows can be read only after `unpack_archive`."""
    path = survey.output.path
    with opened(path) as file, reading(path):
        header = header_of(file, path)
        completed = np.ravel(file["completed"][()])
    survey.archived = Entry.of_archive(header)
    survey.archive_is_complete = bool((completed == header.job.realizations).all())
    if survey.entry.contains(survey.archived):
        place = extending.placement(header.job, survey.entry.job)
        survey.contributors += header.provenance["contributors"]
        survey.step_warning = header.provenance.get("step_check", {}).get("warning", "")
        for count, chosen in by_count(completed):
            tile = Tile(place(np.flatnonzero(chosen)), 0, count)
            survey.in_archive.append(Stored(tile, path, 0, 0))
