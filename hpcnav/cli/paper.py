"""`reproduce`: the paper's figures."""

from pathlib import Path
from typing import Annotated

import typer

from hpcnav.cli.once import OptionsOnce
from hpcnav.cli.options import OverwriteOption

app = typer.Typer()


@app.command(cls=OptionsOnce)
def reproduce(
    figures: Annotated[
        list[str] | None,
        typer.Argument(metavar="[FIG]...", help="Numbers from 2 to 10; all if none is given."),
    ] = None,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="The folder for the figures.")
    ] = Path("figures"),
    kind: Annotated[str, typer.Option("--format", help="png, pdf or svg.")] = "png",
    workers: Annotated[
        int | None, typer.Option(min=1, help="How many CPUs to use; by default, all.")
    ] = None,
    overwrite: OverwriteOption = False,
) -> None:
    """Compute and draw the paper's figures, as fig2.png to fig10.png."""
    from hpcnav_analysis import paper

    drawn = paper.reproduce(figures or [], output, kind=kind, overwrite=overwrite, workers=workers)
    for path in drawn:
        print(path, flush=True)
