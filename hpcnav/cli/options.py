"""Arguments and options that several commands share."""

from typing import Annotated

import typer

JobArgument = Annotated[
    str,
    typer.Argument(metavar="JOB", help="A job file, or a bundled job's name.", show_default=False),
]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="TABLE.KEY=VALUE",
        help="Change one key of the job, as in control.strength=[1,2]. May be repeated.",
    ),
]
OverwriteOption = Annotated[
    bool, typer.Option("--overwrite", help="Replace the output if it exists.")
]
KernelOption = Annotated[
    str, typer.Option(metavar="compiled|numpy", help="The numpy kernel is slow, for debugging.")
]
DiscardOption = Annotated[
    bool, typer.Option("--overwrite", help="Start afresh, and replace what is at the output.")
]
