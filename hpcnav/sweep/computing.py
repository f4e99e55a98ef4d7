"""Computing what an output lacks, until its archive can be merged."""

import math
import shutil
from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import takewhile

import numpy as np
from numpy.typing import NDArray
from rich.filesize import decimal

from hpcnav import kernels, tiles
from hpcnav.backends import Backend
from hpcnav.errors import RunError
from hpcnav.job import Job
from hpcnav.storage.compacting import Compactor
from hpcnav.storage.merging import refuse_if_overtaken
from hpcnav.storage.output import Output
from hpcnav.storage.rows.coverage import Coverage
from hpcnav.storage.rows.provenance import other_rounding
from hpcnav.storage.sizes import sizes_of
from hpcnav.storage.survey import take_survey
from hpcnav.sweep.failures import reporting
from hpcnav.sweep.merging import update_archive
from hpcnav.sweep.progress import say, showing
from hpcnav.sweep.step_check import StepChecker
from hpcnav.sweep.stopping import Oversight
from hpcnav.sweep.work import SweepWork
from hpcnav.tiles import Grid, Tile

ROUNDS = 4  # a further round computes again what the merge found damaged
SHARE_THREADS = 4  # shares must agree on the cut, so it cannot depend on each one's real count


class Session:
    """One process's run of a registered job. Its methods say how many realizations they took."""

    def __init__(self, work: SweepWork, backend: Backend, oversight: Oversight) -> None:
        self._work, self._backend, self._oversight = work, backend, oversight
        self._output, self._entry, self._grid = work.output, work.entry, work.grid()
        self._checker = StepChecker(work.entry.job, work.kernel, oversight)

    def finish(self) -> int:
        """Make the archive complete."""
        computed, oversight = 0, self._oversight
        with reporting(self._output, oversight.advice), closing(self._checker) as checker:
            for _ in range(ROUNDS):
                computed += self._compute_missing()
                if update_archive(self._output, self._entry, oversight, checker, partial=False):
                    return computed
            folder = self._output.folder
            raise RunError(f"parts in {folder} keep being damaged or lost: check the disk")

    def compute_share(self, index: int, count: int) -> int:
        """Compute what is missing of one share. The shares depend on the job and `count` alone."""
        grid = self._grid
        with reporting(self._output, self._oversight.advice):
            if sizes_of(self._entry.job).wave is not None:
                # Batches are folded in order, so a share could not fold those after another's.
                return self._compute_missing(tiles.points_of_share(grid, index, count))
            with self._oversight.interruptible():
                coverage = self._coverage()
                whole_job = _core_seconds(grid, np.full(grid.size, grid.realizations))
                seconds = tiles.tile_seconds(whole_job, count * SHARE_THREADS)
                share = tiles.share_of(tiles.cut(grid, seconds), index, count)
                left = [rest for tile in share for rest in coverage.missing(tile)]
                total = sum(_cost(grid, tile) for tile in left)
            return self._compute(left, total) if left else 0

    def _compute_missing(self, share: NDArray[np.bool_] | None = None) -> int:
        """Of the points of a share, or of the whole job."""
        grid, stop = self._grid, self._oversight.stop
        with self._oversight.interruptible():
            coverage = self._coverage()
            left = grid.realizations - coverage.done()
            if share is not None:
                left *= share
            if not left.any():
                return 0
            total = _core_seconds(grid, left)
            cut = tiles.cut(grid, tiles.tile_seconds(total, self._backend.workers), left > 0)
        if share is None:
            self._announce(left.mean() / grid.realizations)
        cut = takewhile(lambda _: not stop(), cut)  # the next missing tile may be far off
        missing = (rest for tile in cut for rest in coverage.missing(tile))
        return self._compute(missing, total, share)

    def _announce(self, left: float) -> None:
        """Say what the user should know as the work starts."""
        _warn_of_space(self._output, self._entry.job, left)
        if self._oversight.progress and left < 1:
            say(f"{min(1 - left, 0.999):.1%} is stored already; computing the rest")
        self._checker.start()

    def _coverage(self) -> Coverage:
        self._output.remove_abandoned()
        survey = take_survey(self._output, self._entry)
        survey.retire_damaged(say)
        refuse_if_overtaken(survey)
        if survey.strays:
            say(
                f"warning: {len(survey.strays)} parts in {self._output.folder} belong to a "
                "job whose file there is lost or damaged; they are kept, but not used"
            )
        for warning in other_rounding(survey.contributors, self._work.kernel, kernels.ROUNDING):
            say(f"warning: {warning}")
        return survey.coverage()

    def _compute(
        self, missing: Iterable[Tile], core_seconds: float, share: NDArray[np.bool_] | None = None
    ) -> int:
        grid, stop, computed = self._grid, self._oversight.stop, 0

        def finished(tile: Tile) -> None:
            nonlocal computed
            computed += len(tile.points) * (tile.stop - tile.start)
            advance(_cost(grid, tile))

        with showing("computing", core_seconds, enabled=self._oversight.progress) as advance:
            for wave in self._waves(missing, share):
                self._backend.run(self._work, wave, stop, finished)
                if stop():
                    break
        self._oversight.raise_if_stopped()
        return computed

    def _waves(
        self, missing: Iterable[Tile], share: NDArray[np.bool_] | None
    ) -> Iterator[Iterator[Tile]]:
        """The tiles, in as few waves as keep the parts small, compacted before each."""
        grid, size = self._grid, sizes_of(self._entry.job).wave
        if size is None:
            yield tiles.within(grid, missing)
            return
        if share is not None:
            size = math.ceil(size * share.mean())
        tick = self._oversight.raise_if_stopped
        compact = Compactor(self._output, self._entry, share, tick=tick, warn=say)
        for wave in tiles.waves(grid, missing, size, self._backend.workers):
            compact()
            yield wave


def _warn_of_space(output: Output, job: Job, left: float) -> None:
    """Parts are not compressed, and the archive of such random numbers hardly is."""
    sizes, free = sizes_of(job), shutil.disk_usage(output.path.parent).free
    most = sizes.archive + max(0, sizes.parts - sum(part.st_size for part in output.part_stats()))
    least = min(int(sizes.archive * (left + 0.8)), most)
    if most > free:
        say(
            f"warning: the parts and the archive need about {decimal(least)} more, or up to "
            f"{decimal(most)} if the realizations are split, but {output.path.parent} has "
            f"{decimal(free)} free"
        )


def _cost(grid: Grid, tile: Tile) -> float:
    return float(grid.cost(tile.points).sum()) * (tile.stop - tile.start)


def _core_seconds(grid: Grid, realizations: tiles.Points) -> float:
    """The cost of so many realizations at each point."""
    runs = tiles.in_runs(range(grid.size))
    return sum(float((grid.cost(points) * realizations[points]).sum()) for points in runs)
