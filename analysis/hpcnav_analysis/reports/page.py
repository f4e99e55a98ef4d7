"""One self-contained HTML page about an archive."""

import base64
import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from hpcnav.errors import InputError
from hpcnav.files import atomic
from hpcnav.version import __version__
from hpcnav_analysis.archives.grid import axes_of, label_of, spell_selection
from hpcnav_analysis.exports.files import check_target, tidy
from hpcnav_analysis.figures.curves import plot_curves, plot_trajectories
from hpcnav_analysis.figures.distributions import plot_histogram
from hpcnav_analysis.figures.maps import plot_maps
from hpcnav_analysis.figures.optima import plot_optimum
from hpcnav_analysis.figures.style import style
from hpcnav_analysis.figures.surfaces import plot_surface
from hpcnav_analysis.optima.default_axes import power_law_axis, tuned_axes, varied_axes
from hpcnav_analysis.optima.optimum import optimum
from hpcnav_analysis.optima.valleys import power_law
from hpcnav_analysis.quantities.catalogue import observed_names
from hpcnav_analysis.quantities.measures import (
    GRID_SCORE,
    INFORMATION,
    MEDIAN_LOST_TIME,
    OVERLAP,
    measured,
)
from hpcnav_analysis.quantities.surfaces import surface
from hpcnav_analysis.reports import contents, results
from hpcnav_analysis.reports.findings import finding

_MOST_ROWS = 400
_MOST_OBSERVED = 4
_FEWEST_DRAWN = 3  # fewer optima show no trend
_DPI = 110


def report(data: xr.Dataset, path: str | Path, *, overwrite: bool = False) -> None:
    """Write a page with the finding, the figures, and then tables, the job and its provenance.

    The page holds its own figures, runs no script and loads nothing.
    """
    if "job" not in data.attrs:
        raise InputError("the data does not say what its job was: open it with open_archive")
    path = Path(path).expanduser()
    check_target(path, ("html", "htm"), overwrite=overwrite)
    optima = _optima(data)
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader("hpcnav_analysis", "reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = pages.get_template("page.html").render(
        name=Path(data.encoding.get("source", "sweep")).name,
        selection=spell_selection(data),
        version=__version__,
        finding=finding(data, _headline(optima)),
        equations=contents.equations(data),
        facts=contents.facts(data),
        warnings=contents.cautions(data),
        tables=list(_tables(data, optima)),
        figures=[_picture(caption, figure) for caption, figure in _figures(data, optima)],
        job=data.attrs["job"],
        origins=contents.origins(data),
    )
    with atomic(path) as temporary:
        # A file's name need not be valid text.
        temporary.write_text(page, encoding="utf-8", errors="replace")


def _optima(data: xr.Dataset) -> list[xr.Dataset]:
    """The joint optima of the two likeliest axes, and those of the likeliest alone."""
    tuned = tuned_axes(data)[:2] or varied_axes(data)[:1]
    jointly = [optimum(data, tuned[::-1])] if len(tuned) == 2 else []
    return jointly + [optimum(data, name) for name in tuned[:1]]


def _headline(optima: list[xr.Dataset]) -> xr.Dataset | None:
    """The first of the optima with something found, or else the first."""
    return max(optima, key=lambda best: bool(best["found"].any()), default=None)


def _title(best: xr.Dataset) -> str:
    return f"Best {' and '.join(label_of(best, name) for name in best.attrs['over'].split(','))}"


def _tables(data: xr.Dataset, optima: list[xr.Dataset]) -> Iterator[dict[str, Any]]:
    if not optima:
        yield _table("Result", tidy(surface(data)), [])
    for best in optima:
        yield _table(_title(best), results.optimum_table(best), results.optimum_notes(best))
        if partner := power_law_axis(best):
            fit = power_law(best, partner)
            yield _table("Power law", results.fit_table(fit), [results.fit_heading(fit)])
    if data["completed"].size <= _MOST_ROWS and (surfaces := contents.measured_surfaces(data)):
        merged = xr.merge(
            [one[[name, f"{name}_sem"]] for name, one in surfaces.items()], compat="override"
        )
        notes = ["those over time are taken at the end", "_sem is the standard error"]
        notes.append("inf means longer than the run, or outside the histogram's bins")
        yield _table("Measures", tidy(merged), notes)


def _table(title: str, frame: pd.DataFrame, notes: list[str]) -> dict[str, Any]:
    if len(frame) > _MOST_ROWS:
        notes = [*notes, f"the first {_MOST_ROWS} of {len(frame):,} rows; `hpcnav optimum` has all"]
    rows = frame.head(_MOST_ROWS).itertuples(index=False)
    cells = [[results.cell_text(value) for value in row] for row in rows]
    return {"title": title, "notes": notes, "columns": list(frame.columns), "rows": cells}


def _figures(data: xr.Dataset, optima: list[xr.Dataset]) -> Iterator[tuple[str, Figure]]:
    moments = {"mean_abs_error": "Mean absolute error"}
    if data.attrs["realizations"] > 1:
        moments["error_variance"] = "Variance of the error"
    for name in observed_names(data)[:_MOST_OBSERVED]:
        moments[f"{name}_mean"] = f"Mean of {name}"
    if varied_axes(data):
        yield "Mean log error", plot_surface(data)
        for best in optima:
            if best["found"].size >= _FEWEST_DRAWN and best["log_error"].notnull().any():
                yield _title(best), plot_optimum(best)
    yield from _measure_figures(data)
    if varied_axes(data):
        for name, caption in moments.items():
            yield f"{caption} at the end", plot_surface(data, name)
    for name, caption in moments.items():
        yield f"{caption} over time", plot_curves(data, name)
    if "error_trajectories" in data:
        yield "Single realizations", plot_trajectories(data)


def _measure_figures(data: xr.Dataset) -> Iterator[tuple[str, Figure]]:
    if "rate_map" in data:
        yield "Rate maps", plot_maps(data)
    if "lost_fraction" in data:
        yield "Survival", plot_curves(data, "survival")
    if "error_histogram" in data:
        yield "Distribution of the error", plot_histogram(data)
    for quantity in (INFORMATION, OVERLAP, GRID_SCORE, MEDIAN_LOST_TIME):
        shown = (
            varied_axes(data) and quantity in measured(data) and quantity.name not in data.coords
        )
        if shown and np.isfinite(quantity.value(data, axes_of(data))).any():
            yield quantity.symbol.capitalize(), plot_surface(data, quantity.name)


@style()
def _picture(caption: str, figure: Figure) -> dict[str, str]:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=_DPI)
    return {"caption": caption, "png": base64.b64encode(image.getvalue()).decode()}
