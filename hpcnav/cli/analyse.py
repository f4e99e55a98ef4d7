"""The commands that read archives: `info`, `plot`, `optimum`, `compare`, `export` and `report`."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import hpcnav_analysis as analysis
from hpcnav.cli.once import OptionsOnce
from hpcnav.cli.options import OverwriteOption
from hpcnav.cli.results import (
    Maximize,
    Over,
    Quantity,
    Time,
    Window,
    note,
    option,
    output_option,
    print_lines,
    print_table,
    readout,
)
from hpcnav.errors import InputError
from hpcnav_analysis.figures import FORMATS

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

app = typer.Typer()


class Kind(StrEnum):
    surface = "surface"
    curves = "curves"
    trajectories = "trajectories"
    survival = "survival"
    histogram = "histogram"
    maps = "maps"


Archive = Annotated[Path, typer.Argument(metavar="ARCHIVE", help="An archive from `hpcnav run`.")]
At = Annotated[
    list[str] | None,
    option(
        "AXIS=VALUE",
        "Select by value, or the nearest: interval=2, rate=0.5,1 or decay=0.2:3. Repeatable.",
    ),
]
X = Annotated[str | None, option("AXIS", "The axis along x.")]
Y = Annotated[str | None, option("AXIS", "The axis along y.")]
By = Annotated[str | None, option("AXIS", "The axis that colours curves.")]


@app.command(cls=OptionsOnce)
def info(
    archive: Archive,
    job: Annotated[bool, typer.Option("--job", help="Print the job, ready to run again.")] = False,
) -> None:
    """Say what an archive holds, what computed it, and how complete it is."""
    from hpcnav_analysis.reports import contents

    data = _open(archive)
    if job:
        sys.stdout.buffer.write(data.attrs["job"].encode())
        return
    facts = [("Archive", str(archive)), *contents.facts(data), *contents.measures(data)]
    if equations := contents.equations(data):
        facts += [("Equations", ""), *((f"  {block}", text) for block, text in equations)]
    facts += contents.origins(data)
    facts += [("Warning", text) for text in contents.cautions(data)]
    if Path(f"{archive}.parts").is_dir():
        facts.append(("Warning", "later work may lie beside the archive: see `hpcnav status`"))
    width = max(len(key) for key, _ in facts)
    indent = "\n" + " " * (width + 2)
    print_lines(f"{key:{width}}  {indent.join(text.splitlines())}".rstrip() for key, text in facts)


@app.command(cls=OptionsOnce)
def plot(
    archive: Archive,
    output: Annotated[
        Path | None, output_option("A .png, .pdf or .svg; by default ARCHIVE.png.")
    ] = None,
    kind: Annotated[
        Kind | None, typer.Option(help="By default a surface, if there is one.")
    ] = None,
    quantity: Quantity = None,
    x: X = None,
    y: Y = None,
    by: By = None,
    at: At = None,
    time: Time = None,
    window: Window = None,
    overwrite: OverwriteOption = False,
) -> None:
    """Draw surfaces with their valley, curves over time, trajectories, histograms or maps."""
    from hpcnav_analysis.exports.files import check_target

    data = _open(archive, at)
    output = output or Path(f"{archive.stem}.png")
    check_target(output, FORMATS, overwrite=overwrite)
    kind = kind or (Kind.curves if by or data["completed"].size == 1 else Kind.surface)
    if kind is Kind.surface:
        _refuse("a surface", by=by)
        figure = analysis.plot_surface(data, x=x, y=y, **readout(quantity, time, window))
    elif kind is Kind.curves:
        _refuse("curves over time", x=x, y=y, time=time, window=window)
        figure = analysis.plot_curves(data, quantity or "mean_abs_error", by=by)
    elif kind is Kind.survival:
        _refuse("survival curves", x=x, y=y, time=time, window=window, quantity=quantity)
        figure = analysis.plot_curves(data, "survival", by=by)
    elif kind is Kind.histogram:
        _refuse("a histogram", x=x, y=y, window=window, by=by, quantity=quantity)
        figure = analysis.plot_histogram(data, time=time)
    elif kind is Kind.maps:
        _refuse("rate maps", x=x, y=y, time=time, window=window, by=by, quantity=quantity)
        figure = analysis.plot_maps(data)
    else:
        _refuse("trajectories", x=x, y=y, time=time, window=window, by=by, quantity=quantity)
        figure = analysis.plot_trajectories(data)
    _save(figure, output)
    print_lines([f"Wrote {output}: {' '.join(figure.get_suptitle().splitlines())}"])


@app.command(cls=OptionsOnce)
def optimum(
    archive: Archive,
    over: Over = None,
    output: Annotated[Path | None, output_option("A .csv table, or a .png, .pdf or .svg.")] = None,
    against: Annotated[
        str | None, option("AXIS", "Fit a power law along this axis; by default λ or τ.")
    ] = None,
    fit: Annotated[Path | None, option("FILE", "Write the power laws as .csv.")] = None,
    quantity: Quantity = None,
    maximize: Maximize = False,
    x: X = None,
    by: By = None,
    at: At = None,
    time: Time = None,
    window: Window = None,
    overwrite: OverwriteOption = False,
) -> None:
    """Find where the error is least, with a 95 % interval, and fit the valley's power law."""
    from hpcnav_analysis.archives.stored import has_equations
    from hpcnav_analysis.exports.files import check_target, write_table
    from hpcnav_analysis.optima.default_axes import power_law_axis
    from hpcnav_analysis.reports import results

    data = _open(archive, at)
    kind = output and check_target(output, ["csv", *FORMATS], overwrite=overwrite)
    if kind not in FORMATS:
        _refuse("a table", x=x, by=by)
    if fit:
        check_target(fit, ["csv"], overwrite=overwrite)
    if output and fit and output.resolve() == fit.resolve():
        raise InputError(f"--output and --fit are both {fit}: name two files")
    names = ",".join(over).split(",") if over else [_default_search(data)]
    best = analysis.optimum(data, names, maximize=maximize, **readout(quantity, time, window))
    against = against or power_law_axis(best)
    if fit and not against:
        if has_equations(data):
            raise InputError("--fit needs an axis to fit along: name it with --against")
        against = "strength"
    laws = analysis.power_law(best, against) if against else None
    if output and kind == "csv":
        write_table(best, output)
    else:
        if output:
            _save(analysis.plot_optimum(best, x=x, by=by), output)
        print_table(results.optimum_table(best))
    print_lines(results.optimum_notes(best))
    if laws is not None:
        print_lines(["", results.fit_heading(laws)])
        print_table(results.fit_table(laws), "--fit")
        if fit:
            write_table(laws, fit)
    for path in filter(None, (output, fit)):
        note(f"Wrote {path}")


@app.command(cls=OptionsOnce)
def compare(
    archive: Archive,
    other: Annotated[Path | None, typer.Argument(metavar="[OTHER]", help="A second one.")] = None,
    between: Annotated[
        list[str] | None,
        option("AXIS=A,B", "Compare two values of an axis: model=field,reduced. Repeatable."),
    ] = None,
    output: Annotated[Path | None, output_option("A .csv table, or a .png, .pdf or .svg.")] = None,
    quantity: Quantity = None,
    x: X = None,
    y: Y = None,
    at: At = None,
    time: Time = None,
    window: Window = None,
    overwrite: OverwriteOption = False,
) -> None:
    """Subtract one archive from another, or one value of an axis from another."""
    from hpcnav_analysis.archives import selection
    from hpcnav_analysis.comparisons.alignment import check_same_value
    from hpcnav_analysis.exports import files
    from hpcnav_analysis.reports import results

    if other is None and not between:
        raise InputError(
            "name a second archive, or two values, as in --between model=field,reduced"
        )
    first = _open(archive, at)
    second = _open(other, at) if other else first
    for name in selection.parse_selection(first, at or []):
        check_same_value(name, first, second)
    ours, theirs = selection.parse_sides(first, between or [])
    first, second = analysis.select(first, **ours), analysis.select(second, **theirs)
    kind = output and files.check_target(output, ["csv", *FORMATS], overwrite=overwrite)
    if kind not in FORMATS:
        _refuse("a table", x=x, y=y)
    result = analysis.compare(first, second, **readout(quantity, time, window))
    if output is None:
        print_table(files.tidy(result))
    elif kind == "csv":
        files.write_table(result, output)
    else:
        _save(analysis.plot_comparison(result, x=x, y=y), output)
    print_lines(results.comparison_notes(result))
    if output:
        note(f"Wrote {output}")


@app.command(cls=OptionsOnce)
def export(
    archive: Archive,
    output: Annotated[Path, output_option("A .csv or a .mat file.")],
    table: Annotated[
        str | None,
        option(
            "NAME",
            "points, times, samples, trajectories, histogram, outside or maps. A .csv holds one.",
        ),
    ] = None,
    quantity: Quantity = None,
    at: At = None,
    time: Time = None,
    window: Window = None,
    overwrite: OverwriteOption = False,
) -> None:
    """Write an archive as tidy CSV, or for MATLAB."""
    asked = readout(quantity, time, window)
    asked["quantity"] = quantity  # with none, a table is written
    analysis.export(_open(archive, at), output, table=table, overwrite=overwrite, **asked)
    print_lines([f"Wrote {output}"])


@app.command(cls=OptionsOnce)
def report(
    archive: Archive,
    output: Annotated[Path | None, output_option("An .html file; by default ARCHIVE.html.")] = None,
    at: At = None,
    overwrite: OverwriteOption = False,
) -> None:
    """Write one self-contained page with the finding, the figures, the optima and the job."""
    data = _open(archive, at)
    output = output or Path(f"{archive.stem}.html")
    analysis.report(data, output, overwrite=overwrite)
    print_lines([f"Wrote {output}"])


def _open(archive: Path, at: list[str] | None = None) -> "xr.Dataset":
    from hpcnav_analysis.archives.selection import parse_selection, to_nearest

    data = analysis.open_archive(archive)
    try:
        chosen, moved = to_nearest(data, parse_selection(data, at or []))
        data = analysis.select(data, **chosen)
    except InputError as error:
        raise InputError(f"{archive}: {error}") from None
    for text in moved:
        note(f"{archive}: {text}")
    return data


def _default_search(data: "xr.Dataset") -> str:
    """τ in the paper's models. A user's model has no such axis, so the choice is told."""
    from hpcnav_analysis.archives.stored import has_equations
    from hpcnav_analysis.optima.default_axes import tuned_axes, varied_axes

    if not has_equations(data):
        return "decay"
    names = tuned_axes(data) or varied_axes(data)
    if not names:
        raise InputError("there is one grid point, so no optimum: sweep a parameter")
    note(f"Searching over {names[0]}; --over names another axis")
    return names[0]


def _save(figure: "Figure", path: Path) -> None:
    from hpcnav_analysis.figures.style import save_figure

    save_figure(figure, path)


def _refuse(subject: str, **options: object) -> None:
    """An option that would do nothing is a misunderstanding, and is not passed over."""
    for name, value in options.items():
        if value is not None:
            raise InputError(f"--{name} does not apply to {subject}: leave it out")
