"""Computing what an output lacks, and assembling its archive."""

import math
import shutil
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import takewhile

import numpy as np
from numpy.typing import NDArray
from rich.filesize import decimal

from hpcnav import kernels, tiles
from hpcnav.backends import Backend, Stop, allowed_cpus
from hpcnav.backends.memory import threads_that_fit
from hpcnav.errors import RunError
from hpcnav.job import Job
from hpcnav.storage.folder import Output
from hpcnav.storage.folding import Folding
from hpcnav.storage.jobs import overwriting
from hpcnav.storage.jobs.registry import Entry
from hpcnav.storage.merging import merge_parts, refuse_if_overtaken, set_aside
from hpcnav.storage.rows.coverage import Coverage
from hpcnav.storage.rows.provenance import other_rounding
from hpcnav.storage.sizes import sizes_of
from hpcnav.storage.survey import take_survey
from hpcnav.sweep.checking import Checks
from hpcnav.sweep.failures import reporting
from hpcnav.sweep.progress import say, showing
from hpcnav.sweep.stopping import interruptible, raise_if_stopped
from hpcnav.sweep.work import SweepWork
from hpcnav.tiles import Grid, Tile

ROUNDS = 4  # a further round computes again what the merge found damaged
SHARE_THREADS = 4  # shares must agree on the cut, so it cannot depend on each one's real count


@dataclass(frozen=True)
class Session:
    """One process's run of a registered job."""

    work: SweepWork
    backend: Backend
    stop: Stop
    progress: bool
    advice: str  # how to go on after a stop or a failure

    def finish(self) -> int:
        """Make the archive complete, and return how many realizations that took."""
        output, entry, computed = self.work.output, self.work.entry, 0
        checks = Checks(entry.job, self.work.kernel, self.stop, self.advice)
        with reporting(output, self.advice):
            for _ in range(ROUNDS):
                computed += self._compute_missing(first=checks)
                if assemble(
                    output, entry, self.stop, self.progress, self.advice, checks, partial=False
                ):
                    return computed
            raise RunError(f"parts in {output.folder} keep being damaged or lost: check the disk")

    def compute_share(self, index: int, count: int) -> int:
        """Compute what is missing of one share. The shares depend on the job and `count` alone."""
        grid = self.work.grid()
        with reporting(self.work.output, self.advice):
            if sizes_of(self.work.entry.job).wave is not None:
                # Batches are folded in order, so a share could not fold those after another's.
                return self._compute_missing(tiles.points_of_share(grid, index, count))
            with interruptible(self.stop, self.advice):
                coverage = self._coverage()
                whole_job = _core_seconds(grid, np.full(grid.size, grid.realizations))
                seconds = tiles.tile_seconds(whole_job, count * SHARE_THREADS)
                share = tiles.share_of(tiles.cut(grid, seconds), index, count)
                left = [rest for tile in share for rest in coverage.missing(tile)]
                total = sum(_cost(grid, tile) for tile in left)
            return self._compute(left, total) if left else 0

    def _compute_missing(
        self, share: NDArray[np.bool_] | None = None, first: Callable[[], object] = dict
    ) -> int:
        with interruptible(self.stop, self.advice):
            grid, coverage = self.work.grid(), self._coverage()
            left = grid.realizations - coverage.done()
            if share is not None:
                left *= share
            if not left.any():
                return 0
            if share is None:
                self._announce(left.mean() / grid.realizations)
            total = _core_seconds(grid, left)
            cut = tiles.cut(grid, tiles.tile_seconds(total, self.backend.workers), left > 0)
        first()
        cut = takewhile(lambda _: not self.stop(), cut)  # the next missing tile may be far off
        return self._compute(
            (rest for tile in cut for rest in coverage.missing(tile)), total, share
        )

    def _announce(self, left: float) -> None:
        _warn_of_space(self.work.output, self.work.entry.job, left)
        if self.progress and left < 1:
            say(f"{min(1 - left, 0.999):.1%} is stored already; computing the rest")

    def _coverage(self) -> Coverage:
        self.work.output.remove_abandoned()
        survey = take_survey(self.work.output, self.work.entry)
        set_aside(survey, say)
        refuse_if_overtaken(survey)
        if survey.strays:
            say(
                f"warning: {len(survey.strays)} parts in {self.work.output.folder} belong to a "
                "job whose file there is lost or damaged; they are kept, but not used"
            )
        for warning in other_rounding(survey.contributors, self.work.kernel, kernels.ROUNDING):
            say(f"warning: {warning}")
        return survey.coverage()

    def _compute(
        self, missing: Iterable[Tile], core_seconds: float, share: NDArray[np.bool_] | None = None
    ) -> int:
        grid, computed = self.work.grid(), 0

        def finished(tile: Tile) -> None:
            nonlocal computed
            computed += len(tile.points) * (tile.stop - tile.start)
            advance(_cost(grid, tile))

        with showing("computing", core_seconds, enabled=self.progress) as advance:
            for wave in self._waves(grid, missing, share):
                self.backend.run(self.work, wave, self.stop, finished)
                if self.stop():
                    break
        raise_if_stopped(self.stop, self.advice)
        return computed

    def _waves(
        self, grid: Grid, missing: Iterable[Tile], share: NDArray[np.bool_] | None
    ) -> Iterator[Iterator[Tile]]:
        """The tiles, in as few waves as keep the parts small, with a fold before each."""
        output, entry = self.work.output, self.work.entry
        size = sizes_of(entry.job).wave
        if size is None:
            yield tiles.within(grid, missing)
            return
        if share is not None:
            size = math.ceil(size * share.mean())
        tick = partial(raise_if_stopped, self.stop, self.advice)
        fold = Folding(output, entry, share, tick=tick, warn=say)
        for wave in tiles.waves(grid, missing, size, self.backend.workers):
            fold()
            yield wave


def assemble(
    output: Output,
    entry: Entry,
    stop: Stop,
    progress: bool,
    advice: str,
    checks: Checks,
    *,
    partial: bool,
) -> bool:
    """Merge, even an unfinished sweep if `partial`, and say whether the archive is complete."""

    def written(points: int) -> None:
        raise_if_stopped(stop, advice)
        if points:
            advance(points)

    threads = threads_that_fit(allowed_cpus())
    with showing("merging", entry.job.size, enabled=progress) as advance:
        complete = merge_parts(
            output,
            entry,
            threads=threads,
            partial=partial,
            written=written,
            warn=say,
            checks=checks,
        )
    if complete:
        overwriting.discard(output)
    return complete


def _warn_of_space(output: Output, job: Job, left: float) -> None:
    """Parts are not compressed, and the archive of such random numbers hardly is."""
    sizes, free = sizes_of(job), shutil.disk_usage(output.path.parent).free
    most = sizes.archive + max(0, sizes.parts - output.part_bytes())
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
    slabs = (np.arange(i, min(i + tiles.SLAB, grid.size)) for i in range(0, grid.size, tiles.SLAB))
    return sum(float((grid.cost(slab) * realizations[slab]).sum()) for slab in slabs)
