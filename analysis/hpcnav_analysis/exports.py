"""An archive's contents as tidy CSV, or as a MATLAB file."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy.io import savemat

from hpcnav.errors import InputError
from hpcnav.files import atomic
from hpcnav_analysis.blocks import blocks, read
from hpcnav_analysis.grid import axes_of
from hpcnav_analysis.measures import after_divergence, moment_sem
from hpcnav_analysis.outputs import check_target, tidy

_MOMENTS = ("mean_error", "mean_abs_error", "error_variance")
_COUNTS = ("completed", "diverged")
TABLES = {
    "points": ("log_error", "log_error_sem", "cue_count", *_COUNTS),
    "times": (*(f"{name}{end}" for name in _MOMENTS for end in ("", "_sem")), *_COUNTS),
    "samples": ("log_error_samples",),
    "trajectories": ("error_trajectories",),
}
# A row of a DataFrame, and its text, take as much memory as about this many numbers.
_ROW_WEIGHT = 20
# MATLAB reads no larger variable from a version 5 file.
_MOST_BYTES = 2**31 - 2**16


def export(
    data: xr.Dataset, path: str | Path, *, table: str | None = None, overwrite: bool = False
) -> None:
    """Write an archive, or a selection from it, to a `.csv` or a `.mat` file.

    `table` is `points` (a row for each grid point), `times`, `samples` or `trajectories`. A CSV
    file holds one table, by default `points`; a MATLAB file holds by default all that there are.
    From the time at which a realization diverges, its point's variance is written as infinite.
    """
    path = Path(path)
    if table is not None and table not in TABLES:
        raise InputError(f"unknown table {table!r}: choose from {', '.join(TABLES)}")
    if table is not None and TABLES[table][0] not in data:
        key = "samples = true" if table == "samples" else "trajectories = 20"
        raise InputError(f"the archive holds no {table}: run the job with [output] {key}")
    kind = check_target(path, ("csv", "mat"), overwrite=overwrite)
    with atomic(path) as temporary:
        if kind == "csv":
            _write_csv(data, TABLES[table or "points"], temporary)
        else:
            tables = [TABLES[table]] if table else [t for t in TABLES.values() if t[0] in data]
            _write_mat(data, list(dict.fromkeys(sum(tables, ()))), temporary)


def _column(data: xr.Dataset, name: str) -> xr.Variable:
    dims, moment = axes_of(data), name.removesuffix("_sem")
    if moment not in _MOMENTS:
        return xr.Variable(data[name].dims, read(data[name], []))
    values = read(data[name], dims) if name == moment else moment_sem(data, moment, dims)
    if name not in ("mean_error", "mean_abs_error"):
        values = np.where(
            after_divergence(data, dims), np.inf if name == moment else np.nan, values
        )
    return xr.Variable([*dims, "time"], values)


def _write_csv(data: xr.Dataset, names: tuple[str, ...], path: Path) -> None:
    dims = [str(dim) for dim in data[names[0]].dims]
    with path.open("w", encoding="utf-8", newline="") as file:
        for number, block in enumerate(blocks(data, dims, _ROW_WEIGHT, in_order=True)):
            part = data.isel(block)
            rows = xr.Dataset({name: _column(part, name) for name in names}, part[names[0]].coords)
            tidy(rows).to_csv(file, index=False, header=number == 0)


def _write_mat(data: xr.Dataset, names: list[str], path: Path) -> None:
    """One variable at a time, so that only one is in memory."""
    shapes = {name: data[name.removesuffix("_sem")] for name in names}
    for name, array in shapes.items():
        if array.nbytes > _MOST_BYTES:
            raise InputError(
                f"{name} takes {array.nbytes / 1e9:.1f} GB, and a .mat file holds 2 GB a variable: "
                "select less with --at or --table, or read the archive itself with MATLAB's ncread"
            )
    labels = {
        str(name): _for_matlab(values.to_numpy())
        for array in shapes.values()
        for name, values in array.coords.items()
    }
    dimensions = {name: np.array(array.dims, dtype=object) for name, array in shapes.items()}
    about = {"dimensions": dimensions, "job": data.attrs.get("job", "")}
    with path.open("wb") as file:
        savemat(file, labels | about, oned_as="column")
        for name in names:
            savemat(file, {name: _for_matlab(_column(data, name).to_numpy())}, oned_as="column")


def _for_matlab(values: NDArray[Any]) -> NDArray[Any]:
    """Words become cell arrays; counts become doubles, since MATLAB rounds integer arithmetic."""
    if values.dtype.kind in "OUT":
        return np.array(values.tolist(), dtype=object if values.ndim else str)
    return values if values.dtype.kind == "b" else values.astype(float, copy=False)
