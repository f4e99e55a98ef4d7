"""Threads in this process. The kernels release the GIL, so nothing is copied or spawned."""

import time
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from itertools import islice

from hpcnav.backends.interface import POLL_SECONDS, Backend, Finished, Save, Stop, Work
from hpcnav.tiles import Tile


class Local(Backend):
    name = "local"

    def __init__(self, workers: int) -> None:
        self.workers = workers

    def run(self, work: Work, tiles: Iterator[Tile], stop: Stop, finished: Finished) -> None:
        with threads(work, self.workers) as pool:
            while not stop():
                # Twice as many as run, so that the threads go on while this one writes a part.
                for tile in islice(tiles, 2 * self.workers - pool.busy):
                    pool.submit(tile)
                if not pool.busy:
                    return
                for tile in pool.collect(POLL_SECONDS):
                    finished(tile)


class Pool:
    """Tiles that are running or waiting on this process's threads."""

    def __init__(self, work: Work, executor: ThreadPoolExecutor, save: Save) -> None:
        self._work, self._executor, self._save = work, executor, save
        self._running: dict[Future, Tile] = {}
        self._cancelled = False

    @property
    def busy(self) -> int:
        return len(self._running)

    def submit(self, tile: Tile) -> None:
        future = self._executor.submit(self._work.compute, tile, lambda: self._cancelled)
        self._running[future] = tile

    def collect(self, seconds: float) -> list[Tile]:
        """Wait at most so long for tiles to finish, and pass their results on to be saved."""
        if not self._running:
            time.sleep(seconds)
        done = wait(self._running, seconds, FIRST_COMPLETED).done
        self._save(future.result() for future in done if not future.exception())
        tiles = [self._running.pop(future) for future in done]
        for future in done:
            future.result()  # raises a tile's error
        return tiles

    def cancel(self) -> None:
        """Give up the tiles that are not done, and keep those that are."""
        done = [future for future in self._running if future.done() and not future.exception()]
        self._cancelled = True
        self._executor.shutdown(wait=False, cancel_futures=True)
        self._save(future.result() for future in done)


@contextmanager
def threads(work: Work, count: int) -> Iterator[Pool]:
    """A pool that saves before it waits for its threads, one of which may be compiling."""
    with ThreadPoolExecutor(count, "hpcnav") as executor, work.saving() as save:
        pool = Pool(work, executor, save)
        try:
            yield pool
        finally:
            pool.cancel()
