"""`hpcnav run`, `status` and `merge`."""

import gc
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hpcnav.cli.options import DiscardOption, JobArgument, KernelOption, SetOption
from hpcnav.errors import InputError, RunError

if TYPE_CHECKING:
    from hpcnav.sweep import Status

app = typer.Typer()

OutputArgument = Annotated[
    Path, typer.Argument(metavar="OUT.h5", help="The output of a run.", show_default=False)
]
ARCHIVE_STATES = {
    "none": "not assembled yet",
    "behind": "older than the job or its parts",
    "partial": "unfinished, with NaN where results are missing",
    "complete": "complete",
}
SHOWN_FAILURES = 5


@app.command()
def run(
    job: JobArgument,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="OUT.h5", help="The archive to write.")
    ],
    overrides: SetOption = None,
    backend: Annotated[
        str, typer.Option(metavar="local|dask|mpi", help="What computes the tiles.")
    ] = "local",
    workers: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="Threads, dask workers, or threads for each MPI rank. By default, all the CPUs "
            "that this process may use; under MPI, one.",
        ),
    ] = None,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS_OR_FILE", help="Use this running dask cluster."),
    ] = None,
    kernel: KernelOption = "compiled",
    overwrite: DiscardOption = False,
) -> None:
    """Run, resume or extend a sweep."""
    gc.disable()  # imports make many objects and no garbage: searching them would take 0.1 s
    from hpcnav import sweep
    from hpcnav.backends.cpus import count_in
    from hpcnav.sweep.progress import clock, say

    gc.freeze()
    gc.enable()
    if backend != "mpi" and max(count_in("PMI_SIZE"), count_in("OMPI_COMM_WORLD_SIZE")) > 1:
        say("warning: without --backend mpi, every MPI rank computes the whole job")
    started = time.monotonic()
    options = sweep.Options(backend, workers, scheduler, kernel=kernel)
    try:
        report = sweep.complete(job, output, options, overrides or (), overwrite=overwrite)
    except (InputError, RunError) as error:
        if sweep.is_echo(error):
            sys.exit(2 if isinstance(error, InputError) else 1)
        raise
    if report.leader:
        took = clock(time.monotonic() - started)
        counts = f"{report.computed:,} of {report.total:,} realizations"
        say(f"{output} is complete: computed {counts} in {took}")


@app.command()
def status(output: OutputArgument) -> None:
    """Show how far a sweep has come. Safe while it runs."""
    from hpcnav import sweep

    _print_status(sweep.status(output))


@app.command()
def merge(output: OutputArgument) -> None:
    """Make the archive from all that is finished, even of an unfinished sweep."""
    from hpcnav import sweep

    _print_status(sweep.merge(output))


def _print_status(state: "Status") -> None:
    from rich.filesize import decimal

    from hpcnav.sweep.progress import clock

    permille = 1000 * state.done // state.total  # rounded down: 100% only when nothing is left
    rows = {
        "done": f"{state.done:,} of {state.total:,} realizations ({permille / 10:g}%)",
        "left": f"{state.left:,} realizations",
        "points": f"{state.points_done:,} of {state.job.size:,} complete",
        "archive": ARCHIVE_STATES[state.archive],
    }
    if state.last_saved is not None:
        age = clock(max(0, time.time() - state.last_saved))
        rows["parts"] = f"{state.parts:,} ({decimal(state.part_bytes)}), the last saved {age} ago"
    if state.overwritten:
        rows["set aside"] = f"{', '.join(map(str, state.overwritten))}, by --overwrite"
    if state.damaged:
        rows["damaged"] = f"{state.damaged:,} of the parts; a run computes their tiles again"
    if state.step_warning:
        rows["warning"] = state.step_warning
    rows["failures"] = "\n  ".join([str(len(state.failures)), *state.failures[-SHOWN_FAILURES:]])
    if not state.complete:
        rows["next"] = (
            "run the same job again, unless it is still running" if state.left else "hpcnav merge"
        )
    for label, text in rows.items():
        print(f"{label:<9} {text}")
