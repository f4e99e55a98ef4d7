"""The commands that read archives: `info`, `plot`, `optimum`, `compare`, `export` and `report`."""

import sys
from collections.abc import Iterable
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hpcnav.cli.options import OverwriteOption
from hpcnav.errors import InputError

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

app = typer.Typer()

_MOST_ROWS = 60


class Kind(StrEnum):
    surface = "surface"
    curves = "curves"
    trajectories = "trajectories"


def _option(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, show_default=False)


def _output(text: str) -> Any:
    return _option("FILE", text, "--output", "-o")


Archive = Annotated[Path, typer.Argument(metavar="ARCHIVE", help="An archive from `hpcnav run`.")]
At = Annotated[
    list[str] | None,
    _option("AXIS=VALUE", "Select by value: interval=2, rate=0.5,1 or decay=0.2:3. Repeatable."),
]
Quantity = Annotated[
    str | None, _option("NAME", "log_error, mean_abs_error, error_variance or mean_error.")
]
Time = Annotated[float | None, _option("T", "The sample time of a moment; by default the last.")]
Window = Annotated[str | None, _option("START:STOP", "Average a moment over these times.")]
X = Annotated[str | None, _option("AXIS", "The axis along x.")]
Y = Annotated[str | None, _option("AXIS", "The axis along y.")]


@app.command()
def info(
    archive: Archive,
    job: Annotated[bool, typer.Option("--job", help="Print the job, ready to run again.")] = False,
) -> None:
    """Say what an archive holds, what computed it, and how complete it is."""
    from hpcnav_analysis import summaries

    data = _open(archive)
    if job:
        sys.stdout.buffer.write(data.attrs["job"].encode())
        return
    facts = [("Archive", str(archive)), *summaries.facts(data), *summaries.origins(data)]
    facts += [("Warning", text) for text in summaries.cautions(data)]
    if Path(f"{archive}.parts").is_dir():
        facts.append(("Warning", "later work may lie beside the archive: see `hpcnav status`"))
    width = max(len(key) for key, _ in facts)
    _say(f"{key:{width}}  {text}" for key, text in facts)


@app.command()
def plot(
    archive: Archive,
    output: Annotated[Path | None, _output("A .png, .pdf or .svg; by default ARCHIVE.png.")] = None,
    kind: Annotated[
        Kind | None, typer.Option(help="By default a surface, if there is one.")
    ] = None,
    quantity: Quantity = None,
    x: X = None,
    y: Y = None,
    by: Annotated[str | None, _option("AXIS", "The axis that colours curves.")] = None,
    at: At = None,
    time: Time = None,
    window: Window = None,
    overwrite: OverwriteOption = False,
) -> None:
    """Draw surfaces with their valley, curves over time, or sample trajectories."""
    import hpcnav_analysis as analysis
    from hpcnav_analysis.figures.style import FORMATS, save_figure
    from hpcnav_analysis.outputs import check_target

    data = _open(archive, at)
    output = output or Path(f"{archive.stem}.png")
    check_target(output, FORMATS, overwrite=overwrite)
    kind = kind or (Kind.curves if by or data["completed"].size == 1 else Kind.surface)
    if kind is Kind.surface:
        _refuse("a surface", by=by)
        figure = analysis.plot_surface(data, x=x, y=y, **_measure(quantity, time, window))
    elif kind is Kind.curves:
        _refuse("curves over time", x=x, y=y, time=time, window=window)
        figure = analysis.plot_curves(data, quantity or "mean_abs_error", by=by)
    else:
        _refuse("trajectories", x=x, y=y, time=time, window=window, by=by, quantity=quantity)
        figure = analysis.plot_trajectories(data)
    save_figure(figure, output)
    _say([f"Wrote {output}: {' '.join(figure.get_suptitle().splitlines())}"])


@app.command()
def optimum(
    archive: Archive,
    over: Annotated[
        list[str] | None, _option("AXIS", "The axis to search (decay), or two: strength,decay.")
    ] = None,
    output: Annotated[Path | None, _output("Write the optima as .csv.")] = None,
    against: Annotated[
        str | None, _option("AXIS", "Fit a power law along this axis; by default λ or τ.")
    ] = None,
    fit: Annotated[Path | None, _option("FILE", "Write the power laws as .csv.")] = None,
    quantity: Quantity = None,
    at: At = None,
    time: Time = None,
    window: Window = None,
    overwrite: OverwriteOption = False,
) -> None:
    """Find where the error is least, with a 95 % interval, and fit the valley's power law."""
    import hpcnav_analysis as analysis
    from hpcnav_analysis import summaries
    from hpcnav_analysis.outputs import check_target, write_table
    from hpcnav_analysis.valleys import natural_partner

    data = _open(archive, at)
    for path in filter(None, (output, fit)):
        check_target(path, ["csv"], overwrite=overwrite)
    if output and fit and output.resolve() == fit.resolve():
        raise InputError(f"--output and --fit are both {fit}: name two files")
    names = ",".join(over or ["decay"]).split(",")
    best = analysis.optimum(data, names, **_measure(quantity, time, window))
    against = against or natural_partner(best) or ("strength" if fit else None)
    laws = analysis.power_law(best, against) if against else None
    if output:
        write_table(best, output)
    else:
        _show(summaries.optimum_table(best), "--output")
    _say(summaries.optimum_notes(best))
    if laws is not None:
        _say(["", summaries.fit_heading(laws)])
        _show(summaries.fit_table(laws), "--fit")
        if fit:
            write_table(laws, fit)


@app.command()
def compare(
    archive: Archive,
    other: Annotated[Path | None, typer.Argument(metavar="[OTHER]", help="A second one.")] = None,
    between: Annotated[
        str | None, _option("AXIS=A,B", "Compare two values of an axis: model=field,reduced.")
    ] = None,
    output: Annotated[Path | None, _output("A .csv table, or a .png, .pdf or .svg.")] = None,
    quantity: Quantity = None,
    x: X = None,
    y: Y = None,
    at: At = None,
    time: Time = None,
    window: Window = None,
    overwrite: OverwriteOption = False,
) -> None:
    """Subtract one archive from another, or one value of an axis from another."""
    import hpcnav_analysis as analysis
    from hpcnav_analysis import outputs, selection, summaries
    from hpcnav_analysis.figures.style import FORMATS, save_figure

    if other is None and between is None:
        raise InputError(
            "name a second archive, or two values, as in --between model=field,reduced"
        )
    first, second = _open(archive, at), _open(other or archive, at)
    if between:
        name, values = selection.parse_pair(first, between)
        first, second = (
            analysis.select(side, **{name: value})
            for side, value in zip((first, second), values, strict=True)
        )
    kind = output and outputs.check_target(output, ["csv", *FORMATS], overwrite=overwrite)
    if kind not in FORMATS:
        _refuse("a table", x=x, y=y)
    result = analysis.compare(first, second, **_measure(quantity, time, window))
    if output is None:
        _show(outputs.tidy(result), "--output")
    elif kind == "csv":
        outputs.write_table(result, output)
    else:
        save_figure(analysis.plot_comparison(result, x=x, y=y), output)
    _say(summaries.comparison_notes(result))


@app.command()
def export(
    archive: Archive,
    output: Annotated[Path, _output("A .csv or a .mat file.")],
    table: Annotated[
        str | None, _option("NAME", "points, times, samples or trajectories. A .csv holds one.")
    ] = None,
    at: At = None,
    overwrite: OverwriteOption = False,
) -> None:
    """Write an archive as tidy CSV, or for MATLAB."""
    import hpcnav_analysis as analysis

    analysis.export(_open(archive, at), output, table=table, overwrite=overwrite)
    _say([f"Wrote {output}"])


@app.command()
def report(
    archive: Archive,
    output: Annotated[Path | None, _output("An .html file; by default ARCHIVE.html.")] = None,
    at: At = None,
    overwrite: OverwriteOption = False,
) -> None:
    """Write one self-contained page with the job, surfaces, optima and warnings."""
    import hpcnav_analysis as analysis

    data = _open(archive, at)
    output = output or Path(f"{archive.stem}.html")
    analysis.report(data, output, overwrite=overwrite)
    _say([f"Wrote {output}"])


def _open(archive: Path, at: list[str] | None = None) -> "xr.Dataset":
    from hpcnav_analysis import open_archive, select
    from hpcnav_analysis.selection import parse_selection

    data = open_archive(archive)
    try:
        return select(data, **parse_selection(at or []))
    except InputError as error:
        raise InputError(f"{archive}: {error}") from None


def _measure(quantity: str | None, time: float | None, window: str | None) -> dict[str, Any]:
    from hpcnav_analysis.selection import parse_range

    span = None if window is None else parse_range(window)
    ends = span and (span.start, span.stop)
    return {"quantity": quantity or "log_error", "time": time, "window": ends}


def _refuse(subject: str, **options: object) -> None:
    """An option that would do nothing is a misunderstanding, and is not passed over."""
    for name, value in options.items():
        if value is not None:
            raise InputError(f"--{name} does not apply to {subject}: leave it out")


def _show(table: "pd.DataFrame", option: str) -> None:
    from hpcnav_analysis.summaries import cell_text

    lines = [table.head(_MOST_ROWS).map(cell_text).to_string(index=False)]
    if len(table) > _MOST_ROWS:
        lines.append(f"... and {len(table) - _MOST_ROWS:,} more rows, which {option} writes")
    _say(lines)


def _say(lines: Iterable[str]) -> None:
    """Print, whatever the terminal can encode."""
    encoding = sys.stdout.encoding or "utf-8"
    print("\n".join(lines).encode(encoding, "replace").decode(encoding))
