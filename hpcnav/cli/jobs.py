"""The commands `plan` and `jobs`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from hpcnav.cli.options import JobArgument, OverwriteOption, SetOption
from hpcnav.errors import InputError
from hpcnav.files import check_output

app = typer.Typer()


@app.command()
def plan(
    source: JobArgument,
    overrides: SetOption = None,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draw the recorded or wandering path, with its cues."),
    ] = None,
    overwrite: OverwriteOption = False,
) -> None:
    """Check a job, and print its grid, archive size and cost."""
    from hpcnav.accuracy import choose
    from hpcnav.job import Job
    from hpcnav.planning import describe

    job = Job.load(source, overrides or ())
    if plot is not None:
        if job.track is None and not job.levels("wander").any():
            raise InputError(
                f"--plot draws a recorded or wandering path, and {source} has no "
                "[motion.recording] and no motion.wander: leave --plot out"
            )
        from hpcnav_analysis.figures.tracks import draw_path

        check_output(plot, overwrite=overwrite)
        draw_path(job, plot)
    job, shortfall = choose(job)
    print(describe(job), flush=True)
    for warning in filter(None, [*job.warnings(), shortfall]):
        print(f"warning: {warning}", file=sys.stderr)


@app.command()
def jobs(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="A bundled job.", show_default=False)
    ] = None,
) -> None:
    """List the bundled jobs, or print one to start from."""
    from hpcnav.job.bundled import find_bundled, listing

    # Bytes, so that a job that is sent to a file is UTF-8 whatever the terminal's code page.
    sys.stdout.buffer.write(listing().encode() if name is None else find_bundled(name).read_bytes())
