"""`hpcnav search`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from hpcnav.cli.once import OptionsOnce
from hpcnav.cli.options import JobArgument, KernelOption, OverwriteOption, SetOption
from hpcnav.cli.results import (
    Maximize,
    Over,
    Quantity,
    Time,
    Window,
    note,
    output_option,
    print_lines,
    print_table,
    readout,
)
from hpcnav.errors import InputError, RunError

app = typer.Typer()

MEANINGS = {
    "at_edge": "the best value is at an end of the range, so the optimum may lie beyond it",
    "flat": "the quantity changes too little to place the optimum",
    "two_minima": "two separate dips are too nearly equal to tell which is lower",
    "unresolved": "runs diverge right beside it, or the quantity is too rough for finer points",
    "unfinished": (
        "the budget ended the search, and _low to _high is the 95 % interval that was reached: "
        "raise --budget, or --within"
    ),
    "all_diverged": "every point has diverged: move the range, or shorten dt if the model is stiff",
}


@app.command(cls=OptionsOnce)
def search(
    job: JobArgument,
    over: Over = None,
    within: Annotated[
        str, typer.Option(metavar="PERCENT%", help="How far the 95 % interval may reach.")
    ] = "1%",
    output: Annotated[
        Path | None, output_option("A .csv table. With one, a killed search goes on.")
    ] = None,
    overrides: SetOption = None,
    quantity: Quantity = None,
    time: Time = None,
    window: Window = None,
    maximize: Maximize = False,
    budget: Annotated[
        float, typer.Option(metavar="SECONDS", help="Estimated core-seconds for each optimum.")
    ] = 100,
    backend: Annotated[
        str, typer.Option(metavar="local|dask|mpi", help="What computes the trials.")
    ] = "local",
    workers: Annotated[int | None, typer.Option(metavar="N", help="As for `hpcnav run`.")] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS_OR_FILE", help="Use this running dask cluster.")
    ] = None,
    kernel: KernelOption = "compiled",
    overwrite: OverwriteOption = False,
) -> None:
    """Find optima to a stated precision, with no full grid. The job's axes give the ranges."""
    from hpcnav import searching, sweep
    from hpcnav_analysis.reports.results import optimum_table

    axes = ",".join(over or ["decay"]).split(",")
    request = searching.Request(axes, within, budget, maximize, **readout(quantity, time, window))
    options = sweep.Options(backend, workers, scheduler, kernel=kernel)
    try:
        best, leader = searching.find(
            job, request, output, options, overrides=overrides or (), overwrite=overwrite
        )
    except (InputError, RunError) as error:
        if sweep.is_echo(error):
            sys.exit(2 if isinstance(error, InputError) else 1)
        raise
    if not leader:
        return
    print_table(optimum_table(best))
    counts = {name: int(best[name].sum()) for name in ("found", *MEANINGS)}
    notes = [f"{counts['found']:,} of {best['found'].size:,} optima found within {within}"]
    notes += [f"{counts[flag]:,} {flag}: {text}" for flag, text in MEANINGS.items() if counts[flag]]
    print_lines(notes)
    if output:
        note(f"Wrote {output}")
