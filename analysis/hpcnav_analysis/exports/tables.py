"""An archive's contents as tidy CSV, or as a MATLAB file."""

from pathlib import Path

import numpy as np
import xarray as xr
from scipy.io import savemat

from hpcnav.errors import InputError
from hpcnav.files import atomic
from hpcnav_analysis.archives.blocks import blocks, read
from hpcnav_analysis.archives.grid import axes_of
from hpcnav_analysis.archives.stored import followers
from hpcnav_analysis.exports.files import check_target, write_rows
from hpcnav_analysis.exports.matlab import for_matlab, matlab_names
from hpcnav_analysis.quantities.catalogue import MEAN_ABS_ERROR, MEAN_ERROR, quantities
from hpcnav_analysis.quantities.measures import CELL_FIX, HISTOGRAM_FIX
from hpcnav_analysis.quantities.readout import Window
from hpcnav_analysis.quantities.stability import after_divergence
from hpcnav_analysis.quantities.surfaces import surface

_COUNTS = ("completed", "diverged")
_FIXES = {
    "samples": "[output] samples = true",
    "trajectories": "[output] trajectories = 20",
    "histogram": HISTOGRAM_FIX,
    "outside": HISTOGRAM_FIX,
    "maps": CELL_FIX,
}
# A row of a DataFrame, and its text, take as much memory as about this many numbers.
_ROW_WEIGHT = 20
# MATLAB reads no larger variable from a version 5 file.
_MOST_BYTES = 2**31 - 2**16


def export(
    data: xr.Dataset,
    path: str | Path,
    *,
    table: str | None = None,
    quantity: str | None = None,
    time: float | None = None,
    window: Window | None = None,
    overwrite: bool = False,
) -> None:
    """Write an archive, or a selection from it, to a `.csv` or a `.mat` file.

    `table` is `points` (a row for each grid point), `times`, `samples`, `trajectories`,
    `histogram`, `outside` or `maps`. A CSV file holds one table, by default `points`; a MATLAB file
    holds by default all that there are. From the time at which a realization diverges, its point's
    variance is written as infinite. With `quantity`, and perhaps `time` or `window`, the one table
    is that `surface`.
    """
    path, known = Path(path).expanduser(), _tables(data)
    if quantity is not None and table is not None:
        raise InputError("both a table and a quantity are given: choose one")
    if quantity is None and (time is not None or window is not None):
        raise InputError("a time or a window applies to one quantity: name it")
    if table is not None and table not in known:
        raise InputError(f"unknown table {table!r}: choose from {', '.join(known)}")
    if table is not None and known[table][0] not in data:
        raise InputError(f"the archive holds no {table}: run the job with {_FIXES[table]}")
    kind = check_target(path, ("csv", "mat"), overwrite=overwrite)
    if quantity is not None:
        data = surface(data, quantity, time=time, window=window)
        known = {"points": tuple(map(str, data.data_vars))}
    with atomic(path) as temporary:
        if kind == "csv":
            _write_csv(data, known[table or "points"], temporary)
        else:
            tables = [known[table]] if table else [t for t in known.values() if t[0] in data]
            _write_mat(data, list(dict.fromkeys(sum(tables, ()))), temporary)


def _tables(data: xr.Dataset) -> dict[str, tuple[str, ...]]:
    """The columns of each table."""
    timed = [name for name, quantity in quantities(data).items() if quantity.over_time]
    timed = list(dict.fromkeys([MEAN_ERROR.name, *timed]))
    lost = ["lost_time_samples"] if "lost_time_samples" in data else []
    return {
        "points": ("log_error", "log_error_sem", "cue_count", *_COUNTS),
        "times": (*(f"{name}{end}" for name in timed for end in ("", "_sem")), *_COUNTS),
        "samples": ("log_error_samples", *lost),
        "trajectories": ("error_trajectories",),
        "histogram": ("error_histogram",),
        "outside": ("error_outside",),
        "maps": ("rate_map", "occupancy"),
    }


def _column(data: xr.Dataset, name: str) -> xr.Variable:
    dims, quantity = axes_of(data), quantities(data).get(name.removesuffix("_sem"))
    if quantity is None or not quantity.over_time or "time" not in data.dims:
        return xr.Variable(data[name].dims, read(data[name], []))
    is_value = name == quantity.name
    values = (quantity.value if is_value else quantity.sem)(data, dims)
    if name not in (MEAN_ERROR.name, MEAN_ABS_ERROR.name):  # these show a divergence by their size
        blank = np.inf if is_value and quantity.power else np.nan
        values = np.where(quantity.spoilt(after_divergence(data, dims)), blank, values)
    return xr.Variable([*dims, "time"], values)


def _write_csv(data: xr.Dataset, names: tuple[str, ...], path: Path) -> None:
    dims = [str(dim) for dim in data[names[0]].dims]
    with path.open("w", encoding="utf-8", newline="") as file:
        for number, block in enumerate(blocks(data, dims, _ROW_WEIGHT, in_order=True)):
            part = data.isel(block)
            rows = xr.Dataset({name: _column(part, name) for name in names}, part[names[0]].coords)
            write_rows(rows, file, header=number == 0)


def _write_mat(data: xr.Dataset, names: list[str], path: Path) -> None:
    """One variable at a time, so that only one is in memory."""
    # A column that is not stored is a quantity over time.
    shapes = {name: data[name if name in data else MEAN_ERROR.name] for name in names}
    for name, array in shapes.items():
        if array.nbytes > _MOST_BYTES:
            raise InputError(
                f"{name} takes {array.nbytes / 1e9:.1f} GB, and a .mat file holds 2 GB a variable: "
                "select less with --at or --table, or read the archive itself with MATLAB's ncread"
            )
    coords = {str(name): values for one in shapes.values() for name, values in one.coords.items()}
    legal = matlab_names([*names, *coords], reserved=["dimensions", "job", "renamed"])
    about: dict[str, object] = {
        legal[name]: for_matlab(values.to_numpy()) for name, values in coords.items()
    }
    labelled = shapes | {name: coords[name] for name in followers(data)}
    about["dimensions"] = {
        legal[name]: np.array([legal[str(dim)] for dim in array.dims], dtype=object)
        for name, array in labelled.items()
    }
    about["job"] = data.attrs.get("job", "")
    if renamed := {new: old for old, new in legal.items() if new != old}:
        about["renamed"] = renamed
    with path.open("wb") as file:
        savemat(file, about, oned_as="column", long_field_names=True)
        for name in names:
            values = for_matlab(_column(data, name).to_numpy())
            savemat(file, {legal[name]: values}, oned_as="column")
