"""Ways to hand out tiles. A backend knows nothing of the model or of how results are stored."""

from numbers import Integral
from pathlib import Path
from typing import Any

from hpcnav.backends.cpus import allowed_cpus, count_in
from hpcnav.backends.interface import Backend, Stop
from hpcnav.backends.memory import threads_that_fit
from hpcnav.errors import InputError

__all__ = ["Backend", "Stop", "allowed_cpus", "open_backend"]

BACKENDS = ("local", "dask", "mpi")
MOST_WORKERS = 4096  # on one machine


def open_backend(
    name: str = "local",
    workers: int | None = None,
    scheduler: str | Path | None = None,
    client: Any = None,
) -> Backend:
    """The backend for these options. A scheduler or a client means dask."""
    _check(name, workers, scheduler, client)
    if scheduler is not None or client is not None:
        from hpcnav.backends.dask import GivenCluster

        return GivenCluster(scheduler, client)
    if name == "dask":
        from hpcnav.backends.dask_cluster import OwnCluster

        return OwnCluster(int(workers or allowed_cpus()))
    if name == "mpi":
        from hpcnav.backends.mpi import Mpi

        return Mpi(threads_that_fit(int(workers or count_in("SLURM_CPUS_PER_TASK") or 1)))
    from hpcnav.backends.local import Local

    return Local(threads_that_fit(int(workers or allowed_cpus())))


def _check(name: str, workers: object, scheduler: object, client: object) -> None:
    if name not in BACKENDS:
        raise InputError(f"backend must be one of {', '.join(BACKENDS)}, got {name!r}")
    whole = isinstance(workers, Integral) and not isinstance(workers, bool)
    if workers is not None and not (whole and workers in range(1, MOST_WORKERS + 1)):
        raise InputError(
            f"workers must be a whole number from 1 to {MOST_WORKERS}, got {workers!r}"
        )
    if scheduler is None and client is None:
        return
    if scheduler is not None and client is not None:
        raise InputError("scheduler and client both name a dask cluster: give one of them")
    given = "scheduler" if client is None else "client"
    if name == "mpi":
        raise InputError(f"{given} names a dask cluster, but the backend is mpi: leave one out")
    if workers is not None:
        raise InputError(f"workers cannot be set with {given}: that cluster has its own workers")
