"""MPI ranks. Rank 0 hands out a tile for each receipt, and computes as well.

Every rank saves its own results on the shared file system, so only tiles and receipts are sent.
Ranks compute on threads, which leaves the calling thread free to answer within milliseconds.
"""

import sys
import time
import traceback
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

from hpcnav.backends.cpus import allowed_cpus
from hpcnav.backends.interface import POLL_SECONDS, Backend, Finished, Stop, T, Work
from hpcnav.backends.local import Pool, threads
from hpcnav.backends.mpi_link import QUICK_SECONDS, Link
from hpcnav.errors import InputError, RunError
from hpcnav.tiles import Tile

# Rank 0 looks for receipts this often, which costs it, and each waiting rank, about 1 %.
DEAL_SECONDS = 0.006


class Mpi(Backend):
    name = "mpi"

    def __init__(self, threads_per_rank: int) -> None:
        self._link = Link()
        self._threads = threads_per_rank
        self.workers = self._link.size * threads_per_rank
        self.leads = self._link.rank == 0

    def lead(self, action: Callable[[], T], stop: Stop) -> T:
        """Rank 0 acts while the others serve it, and all end with its value or its error."""
        with self._aborting():
            self._link.open()
            value, error = self._act(action) if self.leads else self._serve(stop)
            self._link.close()
        if error is not None:
            raise error
        return value

    def run(self, work: Work, tiles: Iterator[Tile], stop: Stop, finished: Finished) -> None:
        dealer = _Dealer(self._link, tiles, stop, finished)
        dealer.check_cpus(0, self._threads, allowed_cpus())
        self._link.tell("work", work)
        try:
            with threads(work, self._threads) as pool:
                dealer.deal(pool, self._threads)
        finally:
            dealer.recall()
        if dealer.failure:
            raise RunError(dealer.failure)

    def _act(self, action: Callable[[], Any]) -> tuple[Any, BaseException | None]:
        try:
            outcome: tuple[Any, BaseException | None] = action(), None
        except (InputError, RunError, OSError) as error:
            outcome = None, error
        self._link.tell("end", outcome)
        return outcome

    def _serve(self, stop: Stop) -> tuple[Any, BaseException | None]:
        while True:
            for _, kind, content in self._link.messages():
                if kind == "end":
                    return content
                if kind == "work":
                    self._link.tell("saved", self._compute(content, stop))
            time.sleep(POLL_SECONDS)

    def _compute(self, work: Work, stop: Stop) -> str | None:
        """Compute what rank 0 sends until it says to stop, and return any failure."""
        link = self._link
        try:
            with threads(work, self._threads) as pool:
                link.tell("ready", (self._threads, allowed_cpus()))
                while not stop():
                    for _, kind, tile in link.messages():
                        if kind == "stop":
                            return None
                        pool.submit(tile)
                    waiting = pool.busy < self._threads
                    for tile in pool.collect(QUICK_SECONDS if waiting else POLL_SECONDS):
                        link.tell("done", tile)
            link.tell("signal", stop.signal)
        except (InputError, RunError, OSError) as error:
            return f"rank {link.rank}: {error}"
        return None

    @contextmanager
    def _aborting(self) -> Iterator[None]:
        """An exception that leaves one rank would leave the others waiting for ever."""
        try:
            yield
        except BaseException:
            if self._link.size > 1:
                self._link.abort(traceback.format_exc())
            raise


class _Dealer:
    """Rank 0's side of one run."""

    def __init__(self, link: Link, tiles: Iterator[Tile], stop: Stop, finished: Finished) -> None:
        self._link, self._tiles, self._stop, self._finished = link, tiles, stop, finished
        self._active = set(range(1, link.size))
        self._free: deque[int] = deque()  # a rank for each of its threads that has no tile
        self._out = 0
        self._warned = False
        self.failure: str | None = None

    def deal(self, pool: Pool, own_threads: int) -> None:
        while not self._stop() and not self.failure:
            self._listen()
            for tile in islice(self._tiles, len(self._free)):
                self._link.tell("tile", tile, self._free.popleft())
                self._out += 1
            for tile in islice(self._tiles, own_threads - pool.busy):
                pool.submit(tile)
            if not pool.busy and not self._out:
                return
            for tile in pool.collect(DEAL_SECONDS if self._active else POLL_SECONDS):
                self._finished(tile)

    def check_cpus(self, rank: int, own_threads: int, cpus: int) -> None:
        """Open MPI binds a rank to one core unless told not to, and its threads then take turns."""
        if cpus < own_threads and not self._warned:
            self._warned = True
            print(
                f"warning: the {own_threads} threads of MPI rank {rank} share "
                f"{cpus} CPU{'s' * (cpus > 1)}: pass --bind-to none to mpiexec, or "
                f"--cpus-per-task={own_threads} to srun, or lower --workers",
                file=sys.stderr,
            )

    def recall(self) -> None:
        """Stop the other ranks, and wait until each has saved."""
        self._link.tell("stop")
        while self._active:
            self._listen()
            time.sleep(QUICK_SECONDS)

    def _listen(self) -> None:
        for rank, kind, content in self._link.messages():
            if kind == "ready":
                own_threads, cpus = content
                self.check_cpus(rank, own_threads, cpus)
                self._free.extend([rank] * own_threads)
            elif kind == "done":
                self._out -= 1
                self._free.append(rank)
                self._finished(content)
            elif kind == "signal":
                self._stop.signal = content
            elif kind == "saved":
                self._active.remove(rank)
                self.failure = self.failure or content
