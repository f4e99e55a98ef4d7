"""What the array, merge and MPI scripts run inside their jobs."""

import os
from importlib import metadata
from pathlib import Path

from hpcnav import sweep
from hpcnav.errors import InputError, RunError
from hpcnav.slurm import commands
from hpcnav.slurm.profile import PLUGINS
from hpcnav.sweep.progress import say


def share(output: Path, kernel: str, index: int, count: int) -> None:
    report(sweep.compute_share(output, index, count, sweep.Options(kernel=kernel)))


def merge(output: Path) -> None:
    """Computes nothing: after the array was cancelled, that would be the whole job on one task."""
    state = sweep.merge(output)
    if not state.complete:
        raise RunError(
            f"{output} lacks {state.left:,} of {state.total:,} realizations: submit the same job "
            "again to compute them"
        )
    say(f"{output} is complete")


def rank(output: Path, kernel: str) -> None:
    """Only rank 0 fails: at another's bad exit, srun would kill it before it gave the reason."""
    if any(metadata.distributions(name="mpich")):
        # The wheel's UCX addresses are so long that they sometimes overflow a line of SLURM's PMI.
        os.environ.setdefault("MPIR_CVAR_CH4_NETMOD", "ofi")
    try:
        report(sweep.resume(output, sweep.Options("mpi", kernel=kernel)))
    except (InputError, RunError) as error:
        if not sweep.is_echo(error):
            raise


def mpi_plugin() -> str:
    """The site's default for srun --mpi, or else the plugin for the MPI that mpi4py loads."""
    default = os.environ.get("SLURM_MPI_TYPE") or commands.setting("MpiDefault")
    if default not in (None, "none", "(null)"):
        return default
    import mpi4py

    mpi4py.rc.initialize = False
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise RunError(f"mpi4py found no MPI library: {error}") from None
    return PLUGINS["openmpi" if MPI.get_vendor()[0] == "Open MPI" else "mpich"]


def report(done: sweep.Report) -> None:
    if done.leader:
        say(f"computed {done.computed:,} of the job's {done.total:,} realizations")
