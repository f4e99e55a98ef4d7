"""Messages between ranks that never block, and the checks that MPI itself does not make."""

import sys
import threading
import time
from collections import deque
from collections.abc import Iterator
from typing import Any

from hpcnav.backends.cpus import count_in
from hpcnav.backends.patience import patience
from hpcnav.errors import InputError

# What each launcher tells its processes about how many it started.
LAUNCHED = ("PMI_SIZE", "OMPI_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")
QUICK_SECONDS = 0.002  # between looks for a message that is due


class Link:
    """Joins rank 0 with each other rank, on a communicator that a caller's messages never meet.

    While it is open, a thread shows the other side that this rank lives, and aborts the job if
    that side falls silent. Under srun without -K, nothing else tells of a killed rank.
    """

    def __init__(self) -> None:
        self._mpi = _load_mpi()
        self.rank, self.size = self._mpi.COMM_WORLD.rank, self._mpi.COMM_WORLD.size
        _check_launcher(self.size, self._mpi.get_vendor()[0])
        self._patience = patience()
        self._peers = [0] if self.rank else list(range(1, self.size))
        self._heard: dict[int, float] = {}  # when, for each peer that has not said goodbye
        self._inbox: deque[tuple[int, str, Any]] = deque()
        self._sending: list[Any] = []
        self._lock = threading.RLock()  # MPI is called by one thread at a time
        self._parting, self._closed = False, threading.Event()
        self._watcher = threading.Thread(target=self._watch, daemon=True)

    def open(self) -> None:
        self._comm = self._mpi.COMM_WORLD.Dup()
        self._heard = dict.fromkeys(self._peers, time.monotonic())
        self._watcher.start()

    def tell(self, kind: str, content: object = None, rank: int | None = None) -> None:
        """Send to one rank, or else to all peers."""
        with self._lock:
            for peer in self._peers if rank is None else [rank]:
                self._sending.append(self._comm.isend((kind, content), peer))

    def messages(self) -> Iterator[tuple[int, str, Any]]:
        """Those that have arrived. A blocking receive would burn a whole core while it waits."""
        self._receive()
        while self._inbox:
            yield self._inbox.popleft()

    def close(self) -> None:
        """Say goodbye and wait for the same, after which no message is under way."""
        with self._lock:
            self._parting = True
            self.tell("goodbye")
        while self._heard or self._sending:
            self._receive()
            time.sleep(QUICK_SECONDS)
        self._closed.set()
        self._watcher.join()
        self._comm.Free()

    def abort(self, message: str) -> None:
        print(message, file=sys.stderr, flush=True)
        time.sleep(0.2)  # the launcher drops output that it has not passed on yet
        with self._lock:
            self._mpi.COMM_WORLD.Abort(1)

    def _receive(self) -> None:
        with self._lock:
            self._sending = [request for request in self._sending if not request.Test()]
            status = self._mpi.Status()
            while (message := self._comm.improbe(status=status)) is not None:
                kind, content = message.recv()
                self._heard[status.source] = time.monotonic()
                if kind == "goodbye":
                    del self._heard[status.source]
                elif kind != "alive":
                    self._inbox.append((status.source, kind, content))

    def _watch(self) -> None:
        awake_since = last = time.monotonic()
        while not self._closed.wait(min(self._patience / 20, 30)):
            with self._lock:
                if not self._parting:
                    self.tell("alive")
                self._receive()
                heard = list(self._heard.items())
            now = time.monotonic()
            if now - last > self._patience / 2:  # the whole job may have been suspended
                awake_since = now
            last = now
            for rank, when in heard:
                if now - max(when, awake_since) > self._patience:
                    self.abort(
                        f"hpcnav: MPI rank {rank} has been silent for {self._patience:g} s. "
                        "Run the same command again to go on from what is saved"
                    )


def _load_mpi() -> Any:
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:  # RuntimeError: mpi4py found no MPI library
        if isinstance(error, ModuleNotFoundError):
            raise InputError("backend mpi needs mpi4py: pip install mpi4py") from None
        raise InputError(
            f"backend mpi found no MPI library ({str(error).splitlines()[0]}): load your site's "
            "MPI module, or on a workstation `pip install mpich`"
        ) from None
    return MPI


def _check_launcher(size: int, vendor: str) -> None:
    """Under the wrong launcher, every process silently believes that it is rank 0 of 1."""
    # The first that is set is the innermost: mpiexec may itself run inside a SLURM step.
    variable = next((name for name in LAUNCHED if count_in(name)), None)
    if size == 1 and variable and count_in(variable) > 1:
        raise InputError(
            f"the launcher started {count_in(variable)} processes ({variable}), but {vendor} sees "
            "only one: use the mpiexec of the MPI that mpi4py loads, or srun --mpi=pmi2 (MPICH) "
            "or --mpi=pmix (Open MPI)"
        )
