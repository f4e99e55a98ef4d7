"""Messages between ranks that never block, and the checks that MPI itself does not make."""

import sys
import time
from collections.abc import Collection, Iterator
from typing import Any

from hpcnav.backends.cpus import count_in
from hpcnav.backends.patience import patience
from hpcnav.errors import InputError

# What each launcher tells its processes about how many it started.
LAUNCHED = ("PMI_SIZE", "OMPI_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")


class Link:
    """A communicator of our own, so that a caller's messages never meet ours."""

    def __init__(self) -> None:
        self._mpi = _load_mpi()
        _check_launcher(self._mpi.COMM_WORLD.size, self._mpi.get_vendor()[0])
        self._patience = patience()
        self._comm = self._mpi.COMM_WORLD.Dup()
        self.rank, self.size = self._comm.rank, self._comm.size
        self._sending: list[Any] = []
        self._heard: dict[int, float] = {}
        self._last_beat = time.monotonic()

    def tell(self, rank: int, kind: str, content: object) -> None:
        self._sending.append(self._comm.isend((kind, content), rank))

    def tell_all(self, kind: str, content: object) -> None:
        for rank in range(1, self.size):
            self.tell(rank, kind, content)

    def messages(self) -> Iterator[tuple[int, str, Any]]:
        """Those that have arrived. A blocking receive would burn a whole core while it waits."""
        self._sending = [request for request in self._sending if not request.Test()]
        status = self._mpi.Status()
        while (message := self._comm.improbe(status=status)) is not None:
            kind, content = message.recv()
            self._heard[status.source] = time.monotonic()
            if kind != "alive":
                yield status.source, kind, content

    def watch(self, ranks: Collection[int]) -> None:
        """Show these ranks that we live, and abort if one of them has gone silent.

        Under srun without -K, nothing else tells a rank that another was killed.
        """
        now = time.monotonic()
        pause = now - self._last_beat
        if pause < self._patience / 20:
            return
        if pause > self._patience / 2:  # we were not listening, so the silence proves nothing
            self._heard.clear()
        self._last_beat = now
        for rank in ranks:
            self.tell(rank, "alive", None)
            if now - self._heard.setdefault(rank, now) > self._patience:
                print(
                    f"hpcnav: MPI rank {rank} has been silent for {self._patience:g} s. "
                    "Run the same command again to go on from what is saved",
                    file=sys.stderr,
                    flush=True,
                )
                self.abort()

    def close(self) -> None:
        while not self._mpi.Request.Testall(self._sending):
            time.sleep(0.002)

    def abort(self) -> None:
        self._mpi.COMM_WORLD.Abort(1)


def _load_mpi() -> Any:
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:  # RuntimeError: mpi4py found no MPI library
        if isinstance(error, ModuleNotFoundError):
            raise InputError("backend mpi needs mpi4py: pip install 'hpcnav[mpi]'") from None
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
