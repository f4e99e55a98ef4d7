"""`hpcnav.run`."""

import os
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hpcnav.backends import Stop
from hpcnav.errors import InputError
from hpcnav.storage import open_archive
from hpcnav.sweep.starting import Options, Source, complete
from hpcnav.sweep.stopping import within_a_program

if TYPE_CHECKING:
    import xarray as xr


def run(
    job: Source,
    output: str | os.PathLike[str] | None = None,
    *,
    backend: str = "local",
    workers: int | None = None,
    scheduler: str | Path | None = None,
    client: Any = None,
    kernel: str = "compiled",
    overwrite: bool = False,
    progress: bool = True,
) -> "xr.Dataset":
    """Run, resume or extend a sweep, and return its results.

    Args:
        job: A job file, a bundled job's name, a dict of the same tables, or a `Job`.
        output: The archive, on which the result is lazy. With none, the result is in memory.
        backend: "local" (threads), "dask" or "mpi". Under MPI, every rank makes this call.
        workers: Threads, dask worker processes, or threads for each MPI rank.
        scheduler: The address or scheduler file of a dask cluster to use.
        client: A `distributed.Client` to use, which is left open.
        kernel: "compiled" or "numpy".
        overwrite: Start afresh. What is at `output` is deleted once the new archive is complete.
        progress: Show progress and advice on standard error.

    Raises:
        InputError: The job or an option is wrong, or `output` holds a job that this one does not
            extend. Nothing has changed.
        RunError: The run failed, or was stopped by TERM or USR1. Finished work is kept, as it is
            after a KeyboardInterrupt, and the same call goes on from there.
    """
    options = Options(backend, workers, scheduler, client, kernel, progress)
    with within_a_program() as stop:
        if output is None:
            return _run_in_memory(job, options, stop)
        complete(job, output, options, overwrite=overwrite, stop=stop)
    return open_archive(output)


def _run_in_memory(job: Source, options: Options, stop: Stop) -> "xr.Dataset":
    if options.backend == "mpi":
        raise InputError("backend mpi needs an output, on a file system that all ranks share")
    with tempfile.TemporaryDirectory(prefix="hpcnav-") as folder:
        path = Path(folder) / "results.h5"
        advice = "Name an output to keep the work that is finished"
        complete(job, path, options, advice=advice, stop=stop)
        with open_archive(path) as dataset:
            return dataset.load()
