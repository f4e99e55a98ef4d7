"""A dask cluster. Results come back to the client, so workers need no shared file system."""

import asyncio
import json
import logging
import pickle
import queue
import sys
import time
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from itertools import islice
from pathlib import Path
from typing import Any

from distributed import Client, Future, KilledWorker, utils

from hpcnav.backends.interface import POLL_SECONDS, Backend, Finished, Save, Stop, Work
from hpcnav.backends.patience import VARIABLE, patience
from hpcnav.errors import InputError, RunError
from hpcnav.tiles import Tile

MOST_LOSSES = 5  # of one tile, each after dask's own retries
LOOK_SECONDS = 1.0  # between counts of the workers
LEAST_IN_FLIGHT = 8  # an adaptive cluster grows only while tasks wait


class GivenCluster(Backend):
    """A cluster of the user's, which is left running."""

    name = "dask"

    def __init__(self, scheduler: str | Path | None, client: Client | None) -> None:
        if client is not None and (not isinstance(client, Client) or client.status != "running"):
            raise InputError(f"client must be a running distributed.Client, got {client!r}")
        with ExitStack() as stack:
            if client is None:
                revive_after_fork()
                stack.enter_context(quiet_dask())
                client = _connect(str(scheduler))
                stack.callback(_disconnect, client)
            self._client, self._held = client, stack.pop_all()
        self.workers = max(1, sum(self._client.nthreads().values()))

    def run(self, work: Work, tiles: Iterator[Tile], stop: Stop, finished: Finished) -> None:
        run_on(self._client, work, tiles, stop, finished)

    def close(self) -> None:
        self._held.close()


def revive_after_fork() -> None:
    """Dask hands work to one global thread, which a fork leaves dead: it would wait for ever.

    Dask has no public way to start it again.
    """
    threads = getattr(getattr(utils, "_offload_executor", None), "_threads", ())
    if not all(thread.is_alive() for thread in threads):
        utils._offload_executor = ThreadPoolExecutor(1, "Dask-Offload")


@contextmanager
def quiet_dask() -> Iterator[None]:
    """Silence the log of a client that is ours: it would repeat each failure as tracebacks."""
    names = [
        name
        for name in list(logging.root.manager.loggerDict)
        if name.partition(".")[0] == "distributed"
    ]
    with ExitStack() as stack:
        for log in map(logging.getLogger, names):
            stack.callback(log.setLevel, log.level)
            log.setLevel(logging.CRITICAL)
        yield


def run_on(
    client: Client,
    work: Work,
    tiles: Iterator[Tile],
    stop: Stop,
    finished: Finished,
    tend: Callable[[], None] | None = None,
) -> None:
    """Keep two tiles in flight for each thread: very many tasks would stall the scheduler.

    `tend` is called every second by whoever started the workers, to replace those that died.
    """
    flight, crew = _Flight(client, work), _Crew(client, tend)
    try:
        with work.saving() as save:
            while not stop():
                room = max(2 * crew.threads(), LEAST_IN_FLIGHT) - len(flight)
                for tile in islice(tiles, max(0, room)):
                    flight.submit(tile)
                if not len(flight):
                    return
                if (done := flight.collect(save)) is not None:
                    finished(done)
    finally:
        flight.cancel()


class _Flight:
    """The tiles that are on the cluster. A result lives there only until it is fetched."""

    def __init__(self, client: Client, work: Work) -> None:
        self._client = client
        # A task, and not scattered data, so that the scheduler can remake it when workers die.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # a long recording, sent once
            self._work = client.submit(pickle.loads, pickle.dumps(work), pure=False)
        self._tiles: dict[Future, Tile] = {}
        self._done: queue.SimpleQueue[Future] = queue.SimpleQueue()
        self._fetch_seconds = 2.0  # a fetch must not keep a stop waiting for long
        self._losses: Counter[tuple[int, int]] = Counter()

    def __len__(self) -> int:
        return len(self._tiles)

    def submit(self, tile: Tile) -> None:
        future = self._client.submit(_compute, self._work, pickle.dumps(tile), pure=False)
        self._tiles[future] = tile
        future.add_done_callback(self._done.put)

    def collect(self, save: Save) -> Tile | None:
        """Wait briefly for one tile, and pass its result on to be saved."""
        try:
            future = self._done.get(timeout=POLL_SECONDS)
        except queue.Empty:
            save([])
            return None
        tile = self._tiles.pop(future)
        try:
            result = future.result(timeout=self._fetch_seconds)
        except TimeoutError:  # the link is slow, or the result was lost and is computed again
            self._fetch_seconds *= 2
            self._tiles[future] = tile
            future.add_done_callback(self._done.put)
            return None
        except KilledWorker:
            self._try_again(tile)
            return None
        except (InputError, RunError):
            raise
        except (Exception, asyncio.CancelledError) as error:
            raise RunError(
                f"the dask cluster failed ({type(error).__name__}: {error}); its scheduler must "
                "stay up, and its workers must have this version of hpcnav installed"
            ) from error
        future.release()
        save([result])
        return tile

    def cancel(self) -> None:
        for future in (*self._tiles, self._work):
            future.release()

    def _try_again(self, tile: Tile) -> None:
        """Dask blames a task for each worker that ends under it, even at its walltime."""
        name = int(tile.points[0]), tile.start
        self._losses[name] += 1
        if self._losses[name] > MOST_LOSSES:
            raise RunError("dask workers keep dying on one tile: see their logs and memory limit")
        self.submit(tile)


class _Crew:
    """The cluster's workers. Dask itself would wait for them for ever."""

    def __init__(self, client: Client, tend: Callable[[], None] | None) -> None:
        self._client, self._tend, self._patience = client, tend, patience()
        self._threads, self._told = 0, tend is not None
        self._seen = time.monotonic()
        self._looked = self._seen - LOOK_SECONDS

    def threads(self) -> int:
        now = time.monotonic()
        if now - self._looked >= LOOK_SECONDS:
            self._looked = now
            self._look(now)
        return self._threads

    def _look(self, now: float) -> None:
        if self._tend:
            self._tend()
        try:
            self._threads = sum(self._client.nthreads(callback_timeout=LOOK_SECONDS).values())
        except TimeoutError:
            pass  # the scheduler is busy; if it is gone, the client cancels every tile
        except Exception as error:
            raise RunError(f"lost the dask scheduler ({error})") from error
        if self._threads:
            self._seen = now
        elif now - self._seen > self._patience:
            raise RunError(
                f"the dask cluster has had no workers for {self._patience:g} s: start some, or "
                f"set {VARIABLE} to wait longer"
            )
        elif now - self._seen > 5 and not self._told:
            self._told = True
            with suppress(OSError):  # the terminal may have closed
                print(f"waiting up to {self._patience:g} s for dask workers", file=sys.stderr)


def _compute(work: Work, tile: bytes) -> Any:
    return work.compute(pickle.loads(tile))


def _connect(scheduler: str) -> Client:
    """Connect to an address, or to the one in a scheduler file."""
    seconds = min(patience(), 10)
    is_address = "://" in scheduler or scheduler.rpartition(":")[2].isdecimal()
    address = scheduler if is_address else _address_in(Path(scheduler).expanduser(), seconds)
    try:
        return Client(address, timeout=seconds, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"cannot reach the dask scheduler at {address} ({error}): check the address, that "
            "it is running, and for tls:// the keys in your dask configuration"
        ) from None


def _disconnect(client: Client) -> None:
    """A client that is trying to reconnect may fail to close, and would hang in trying at exit."""
    with suppress(TimeoutError, AssertionError, OSError):
        client.close(timeout=2)
    client.status = "closed"


def _address_in(path: Path, seconds: float) -> str:
    """A scheduler that has only just started may still be writing its file."""
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        with suppress(OSError, ValueError, KeyError, TypeError):
            return str(json.loads(path.read_bytes())["address"])
        time.sleep(POLL_SECONDS)
    state = "is not a dask scheduler file" if path.exists() else "does not exist"
    raise InputError(
        f"scheduler {path} {state}: give the file that `dask scheduler --scheduler-file` "
        "writes, or an address such as tcp://HOST:8786"
    )
