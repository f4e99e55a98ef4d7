"""What every file that the analysis writes has in common."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TextIO

import pandas as pd
import xarray as xr

from hpcnav.errors import InputError
from hpcnav.files import atomic, check_output
from hpcnav.storage.archive.header import SIGNATURE

_FORMULA = ("=", "+", "-", "@", "\t", "\r")


def check_target(path: Path, kinds: Sequence[str], *, overwrite: bool) -> str:
    """Refuse an output that is of none of `kinds`, or that must not be replaced; give its kind.

    No HDF5 file is ever replaced, which protects an archive under any name or link.
    """
    with suppress(OSError):  # what cannot be read is left to `check_output`
        if path.is_file():
            with path.open("rb") as file:
                if file.read(len(SIGNATURE)) == SIGNATURE:
                    raise InputError(
                        f"output {path} is an archive or another HDF5 file, which analysis "
                        "never changes: name another file"
                    )
    kind = path.suffix.lower().removeprefix(".")
    if kind not in kinds:
        endings = " or ".join(f".{kind}" for kind in kinds)
        raise InputError(f"cannot tell what to write to {path}: end its name in {endings}")
    check_output(path, overwrite=overwrite)
    return kind


def tidy(result: xr.Dataset) -> pd.DataFrame:
    """One row for each point: the values that were selected, the axes, and then the results.

    Tied keys and the columns of [points] follow the axes.
    """
    dims = list(next(iter(result.data_vars.values())).dims)
    if not dims:
        result, dims = result.expand_dims("one row"), ["one row"]  # which is no parameter's name
    frame = result.to_dataframe(dims).reset_index()
    chosen = [name for name, values in result.coords.items() if not values.ndim]
    following = [name for name in result.coords if name not in (*chosen, *dims)]
    axes = [dim for dim in dims if dim in result.coords]
    return frame[[*chosen, *axes, *following, *result.data_vars]]


def write_table(result: xr.Dataset, path: Path) -> None:
    """Write a result as CSV, with every digit of each number, and nothing for NaN."""
    with atomic(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        write_rows(result, file)


def write_rows(result: xr.Dataset, file: TextIO, *, header: bool = True) -> None:
    """Add a result to an open CSV file. No name in it is taken by a spreadsheet for a formula."""
    frame = tidy(result)
    names = [f"'{name}" if name.startswith(_FORMULA) else name for name in frame.columns]
    frame.to_csv(file, index=False, header=names if header else False)
