"""One self-contained HTML page about an archive."""

import base64
import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from hpcnav.errors import InputError
from hpcnav.files import atomic
from hpcnav.version import __version__
from hpcnav_analysis import summaries
from hpcnav_analysis.figures.curves import plot_curves, plot_trajectories
from hpcnav_analysis.figures.layout import varied_axes
from hpcnav_analysis.figures.style import style
from hpcnav_analysis.figures.surfaces import plot_surface
from hpcnav_analysis.grid import SYMBOLS
from hpcnav_analysis.optima import optimum
from hpcnav_analysis.outputs import check_target, tidy
from hpcnav_analysis.surfaces import surface
from hpcnav_analysis.valleys import natural_partner, power_law

_MOST_ROWS = 400
_DPI = 110


def report(data: xr.Dataset, path: str | Path, *, overwrite: bool = False) -> None:
    """Write a page with the job, provenance, surfaces, optima and warnings.

    The page holds its own figures, runs no script and loads nothing.
    """
    if "job" not in data.attrs:
        raise InputError("the data does not say what its job was: open it with open_archive")
    path = Path(path)
    check_target(path, ("html", "htm"), overwrite=overwrite)
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader("hpcnav_analysis", "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = pages.get_template("report.html").render(
        name=Path(data.encoding.get("source", "sweep")).name,
        version=__version__,
        facts=summaries.facts(data),
        warnings=summaries.cautions(data),
        tables=list(_tables(data)),
        figures=[_picture(caption, figure) for caption, figure in _figures(data)],
        job=data.attrs["job"],
        origins=summaries.origins(data),
    )
    with atomic(path) as temporary:
        # A file's name need not be valid text.
        temporary.write_text(page, encoding="utf-8", errors="replace")


def _tables(data: xr.Dataset) -> Iterator[dict[str, Any]]:
    """The optima over λ and τ, or over the longest axis where neither is swept."""
    varied = varied_axes(data)
    if not varied:
        yield _table("Result", tidy(surface(data)), [])
        return
    feedback = [name for name in ("strength", "decay") if name in varied]
    if len(feedback) == 2:
        joint = optimum(data, feedback)
        notes = summaries.optimum_notes(joint)
        yield _table("Best strength λ and decay τ", summaries.optimum_table(joint), notes)
    over = feedback[-1] if feedback else varied[0]
    best = optimum(data, over)
    title = f"Best {over} {SYMBOLS.get(over, '')}"
    yield _table(title, summaries.optimum_table(best), summaries.optimum_notes(best))
    if partner := natural_partner(best):
        fit = power_law(best, partner)
        yield _table("Power law", summaries.fit_table(fit), [summaries.fit_heading(fit)])


def _table(title: str, frame: pd.DataFrame, notes: list[str]) -> dict[str, Any]:
    if len(frame) > _MOST_ROWS:
        notes = [*notes, f"the first {_MOST_ROWS} of {len(frame):,} rows; `hpcnav optimum` has all"]
    rows = frame.head(_MOST_ROWS).itertuples(index=False)
    cells = [[summaries.cell_text(value) for value in row] for row in rows]
    return {"title": title, "notes": notes, "columns": list(frame.columns), "rows": cells}


def _figures(data: xr.Dataset) -> Iterator[tuple[str, Figure]]:
    moments = {"mean_abs_error": "Mean absolute error"}
    if data.attrs["realizations"] > 1:
        moments["error_variance"] = "Variance of the error"
    if varied_axes(data):
        yield "Mean log error", plot_surface(data)
        for name, caption in moments.items():
            yield f"{caption} at the end", plot_surface(data, name)
    for name, caption in moments.items():
        yield f"{caption} over time", plot_curves(data, name)
    if "error_trajectories" in data:
        yield "Single realizations", plot_trajectories(data)


@style()
def _picture(caption: str, figure: Figure) -> dict[str, str]:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=_DPI)
    return {"caption": caption, "png": base64.b64encode(image.getvalue()).decode()}
