"""A dask cluster of our own on this machine: on loopback, with TLS keys that only it ever has.

Workers are started as programs. Dask's way, multiprocessing's spawn, would import the caller's
script again, and loop if that has no main guard.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from functools import partial

from hpcnav.backends.dask_security import LOOPBACK, private_scheduler
from hpcnav.backends.interface import Backend, Finished, Stop, Work
from hpcnav.errors import RunError
from hpcnav.tiles import Tile

RESTARTS_PER_WORKER = 5


class OwnCluster(Backend):
    name = "dask"

    def __init__(self, workers: int) -> None:
        self.workers = workers
        self._held = ExitStack()
        self._run: Callable[[Work, Iterator[Tile], Stop, Finished], None] | None = None

    def run(self, work: Work, tiles: Iterator[Tile], stop: Stop, finished: Finished) -> None:
        """The cluster starts with the first wave of tiles, and stays for the others."""
        self._run = self._run or self._open()
        self._run(work, tiles, stop, finished)

    def close(self) -> None:
        self._held.close()

    def _open(self) -> Callable[[Work, Iterator[Tile], Stop, Finished], None]:
        with ExitStack() as stack:
            processes = _Processes()
            stack.callback(processes.end)
            processes.start(self.workers)  # first, so that they import while we do
            from distributed import Client

            from hpcnav.backends.dask import quiet_dask, revive_after_fork, run_on

            revive_after_fork()
            stack.enter_context(quiet_dask())
            cluster = stack.enter_context(private_scheduler(LOOPBACK))
            client = Client(cluster, set_as_default=False, direct_to_workers=True)
            stack.enter_context(client)
            stack.callback(processes.end)  # before the scheduler, which would wait for their tiles
            processes.invite(pickle.dumps((cluster.scheduler_address, cluster.security)))
            self._held = stack.pop_all()
        return partial(run_on, client, tend=processes.tend)


class _Processes:
    """The workers. Each reads its address and keys from a pipe, and ends when the pipe closes."""

    def __init__(self) -> None:
        self._running: list[subprocess.Popen] = []
        self._restarts, self._invitation = 0, b""

    def start(self, count: int) -> None:
        self._restarts = RESTARTS_PER_WORKER * count
        for _ in range(count):
            self._running.append(_start())

    def invite(self, invitation: bytes) -> None:
        self._invitation = invitation
        for process in self._running:
            _send(process, invitation)

    def tend(self) -> None:
        for number, process in enumerate(self._running):
            if process.poll() is None:
                continue
            if not self._restarts:
                raise RunError(f"dask workers keep dying, the last with status {process.poll()}")
            self._restarts -= 1
            _end(process)
            self._running[number] = _start()
            _send(self._running[number], self._invitation)

    def end(self) -> None:
        while self._running:
            _end(self._running.pop())


def _start() -> subprocess.Popen:
    # In a session of its own, so that Ctrl-C reaches only the process that saves.
    try:
        return subprocess.Popen(
            [sys.executable, "-P", "-m", "hpcnav.backends.dask_worker"],
            stdin=subprocess.PIPE,
            bufsize=0,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # Windows's way
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
        )
    except OSError as error:
        raise RunError(
            f"cannot start a dask worker ({error.strerror}): use fewer --workers"
        ) from None


def _send(process: subprocess.Popen, message: bytes) -> None:
    assert process.stdin is not None
    with suppress(OSError):  # it has died, and `tend` will see that
        process.stdin.write(message)


def _end(process: subprocess.Popen) -> None:
    with process:
        process.kill()
