"""Keeping the parts small: batches are folded into new parts, and the old ones are deleted.

A part is deleted only if, for each of its rows, another part has a row from realization 0 that
goes further, or as far in place of batches. So a kill at any moment loses nothing, and two runs
cannot each delete a part on the strength of the other's.
"""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hpcnav.storage.archive import chunks
from hpcnav.storage.jobs.registry import Entry
from hpcnav.storage.output import Output, is_own
from hpcnav.storage.rows.coverage import Stored
from hpcnav.storage.rows.folding import by_count, fold_rows
from hpcnav.storage.rows.layout import Layout
from hpcnav.storage.rows.parts import Result
from hpcnav.storage.rows.provenance import combine
from hpcnav.storage.saving import save_part
from hpcnav.storage.survey import Survey, take_survey, verify_parts
from hpcnav.storage.unpacking import unpack_archive
from hpcnav.tiles import Points, Tile

ATTEMPTS = 3


class Compactor:
    """Folds the stored batches of all points, or of those of one `share`, whenever it is called.

    `tick` is called often, and may raise to abandon the work.
    """

    def __init__(
        self,
        output: Output,
        entry: Entry,
        share: NDArray[np.bool_] | None,
        *,
        tick: Callable[[], None],
        warn: Callable[[str], None],
    ) -> None:
        self._output, self._entry, self._share = output, entry, share
        self._tick, self._warn = tick, warn
        self._inherited: set[Path] | None = None  # the parts that held some of the share at first

    def __call__(self) -> None:
        """If other runs keep getting in the way, the batches wait for the next call."""
        for _ in range(ATTEMPTS):
            survey = take_survey(self._output, self._entry, among=self._matters, tick=self._tick)
            if self._share is not None and self._inherited is None:
                self._inherited = _holding(survey.in_parts, self._share)
            try:
                if self._compact(survey):
                    return
            except Exception as error:
                if not survey.is_outdated_by(error):
                    raise

    def _matters(self, path: Path) -> bool:
        """A thousand shares must not read each other's parts after every wave."""
        return self._inherited is None or path in self._inherited or is_own(path)

    def _compact(self, survey: Survey) -> bool:
        """False if a part was damaged, or the archive was replaced meanwhile."""
        if not any(item.tile.start for item in survey.in_parts):
            return True  # no batches
        job = self._entry.job
        folded = _reach(job.size, survey.in_parts)
        behind = _foldable(survey, folded)
        if self._share is not None:
            behind &= self._share
        # The new part has a checksum of its own, which would hide any damage in the old ones.
        verify_parts(survey, _holding(survey.in_parts, behind))
        if survey.damaged:
            survey.retire_damaged(self._warn)
            return False
        scratch = self._output.new_file("scratch")
        try:
            archived = behind & (_reach(job.size, survey.in_archive) > folded)
            unpack_archive(survey, scratch, archived)
            if survey.archive_was_replaced():
                return False
            self._write(survey, np.flatnonzero(behind), folded)
        finally:
            self._output.remove([scratch])
        self._output.remove(list(_superseded(survey.in_parts, folded)))
        return True

    def _write(self, survey: Survey, points: Points, folded: Points) -> None:
        """Store the points' rows from realization 0, and note in `folded` how far they go."""
        job, coverage = self._entry.job, survey.coverage()
        layout, contributors = Layout.of(job), combine(survey.contributors)
        step = max(1, chunks.BLOCK_BYTES // layout.row_bytes(0, job.realizations))
        for first in range(0, len(points), step):
            self._tick()
            some = points[first : first + step]
            block = fold_rows(coverage, layout, some)
            # A part for each count: a finished row would keep superseded ones on disk.
            for count, chosen in by_count(block.completed):
                tile, rows = Tile(some[chosen], 0, count), block.rows(chosen, count)
                path = self._output.new_file("part", self._entry.key)
                save_part(self._output, self._entry, path, [Result(tile, rows, contributors)])
            folded[some] = block.completed


def _reach(size: int, stored: list[Stored]) -> Points:
    """How far each point's longest row from realization 0 goes."""
    reach = np.zeros(size, np.int64)
    for item in stored:
        if item.tile.start == 0:
            reach[item.points] = np.maximum(reach[item.points], item.tile.stop)
    return reach


def _foldable(survey: Survey, folded: Points) -> NDArray[np.bool_]:
    """The points that have batches in the parts, beyond their fold and with no gap before them."""
    completed, found = survey.coverage().completed(), np.zeros(len(folded), bool)
    for item in survey.in_parts:
        stop = item.tile.stop
        found[item.points] |= (folded[item.points] < stop) & (stop <= completed[item.points])
    return found


def _holding(stored: list[Stored], points: NDArray[np.bool_]) -> set[Path]:
    return {item.path for item in stored if points[item.points].any()}


def _superseded(stored: list[Stored], folded: Points) -> set[Path]:
    needed = set()
    for item in stored:
        enough = item.tile.stop + (item.tile.start == 0)
        if (folded[item.points] < enough).any():
            needed.add(item.path)
    return {item.path for item in stored} - needed
