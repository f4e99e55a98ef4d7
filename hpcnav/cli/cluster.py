"""`hpcnav submit`, and the hidden `hpcnav batch` commands that its scripts call."""

from pathlib import Path
from typing import Annotated

import typer

from hpcnav.cli.options import DiscardOption, JobArgument, KernelOption, SetOption

app = typer.Typer()
batch = typer.Typer(help="The steps of the scripts that `submit` writes. Not for use by hand.")
app.add_typer(batch, name="batch", hidden=True)


@app.command()
def submit(
    job: JobArgument,
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", metavar="OUT.h5", help="The archive, where all nodes can write."
        ),
    ],
    overrides: SetOption = None,
    mode: Annotated[
        str,
        typer.Option(
            metavar="array|mpi|dask",
            help="A job array and then a merge, one MPI job, or one dask job.",
        ),
    ] = "array",
    tasks: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="Array tasks, MPI ranks or dask workers. By default, one for each ten minutes "
            "of work, up to 100.",
        ),
    ] = None,
    time: Annotated[
        str | None,
        typer.Option(
            metavar="H:MM:SS",
            help="The time limit of each run, as sbatch takes it. By default the profile's, or "
            "an hour. Near it, a job saves and requeues itself.",
        ),
    ] = None,
    profile: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="The site's partition, account, modules and so on."),
    ] = None,
    kernel: KernelOption = "compiled",
    overwrite: DiscardOption = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Print the scripts. Write and submit nothing.")
    ] = False,
    wait: Annotated[
        bool, typer.Option("--wait", help="Wait for the end; exit 0 only if OUT.h5 is complete.")
    ] = False,
) -> None:
    """Run, resume or extend a sweep on a SLURM cluster."""
    from hpcnav.slurm import preparing, submission, waiting

    request = preparing.Request(
        job, output, overrides or (), mode, tasks, time, profile, kernel, overwrite
    )
    checked, plan = preparing.prepare(request)
    if dry_run:
        print(submission.preview(plan), end="")
        return
    if not overwrite and submission.is_complete(checked, plan):
        print(f"{output} is complete: there is nothing to submit")
        return
    plan, queued = submission.submit(checked, plan, overwrite=overwrite)
    print(submission.describe(plan, queued), flush=True)
    if wait:
        waiting.wait(plan, queued, overwrite=overwrite)
        print(f"{output} is complete")


@batch.command()
def share(output: Path, kernel: str, index: int, count: int) -> None:
    from hpcnav.slurm import tasks

    tasks.share(output, kernel, index, count)


@batch.command()
def merge(output: Path) -> None:
    from hpcnav.slurm import tasks

    tasks.merge(output)


@batch.command()
def plugin() -> None:
    from hpcnav.slurm import tasks

    print(tasks.mpi_plugin())


@batch.command()
def rank(output: Path, kernel: str) -> None:
    from hpcnav.slurm import tasks

    tasks.rank(output, kernel)


@batch.command()
def scheduler(
    output: Path, kernel: str, keys: Path, interface: str, count: int, srun: list[str]
) -> None:
    from hpcnav.slurm import dask_job

    dask_job.lead(output, kernel, keys, interface, count, srun)


@batch.command()
def worker(keys: Path, interface: str) -> None:
    from hpcnav.slurm import dask_job

    dask_job.serve(keys, interface)


@batch.command()
def note(output: Path, failure: str) -> None:
    from hpcnav.storage.output import Output

    Output.at(output).note_failure(failure)
