"""Opening an archive, and what it says of the job that made it."""

import json
import tomllib
from functools import lru_cache
from pathlib import Path
from typing import Any

import xarray as xr

from hpcnav import storage
from hpcnav.storage.header import reading


def open_archive(path: str | Path) -> xr.Dataset:
    """Open an archive read-only. Arrays stay on disk until they are used.

    The attributes `job` (TOML) and `provenance` (JSON) say what was run, and where. A missing,
    truncated, foreign or newer file raises `InputError` with the cause.
    """
    header = storage.read_header(path)
    with reading(Path(path)):
        data = storage.open_archive(path)
    data.attrs["provenance"] = json.dumps(header.provenance)
    return data


def parameters(data: xr.Dataset) -> dict[str, Any]:
    """Every key of the job by its bare name. Axes give the values that `data` still holds."""
    axes = {str(name): values for name, values in data["completed"].coords.items()}
    held = {name: values if values.ndim else values.item() for name, values in axes.items()}
    return _keys(data.attrs.get("job", "")) | held


def provenance(data: xr.Dataset) -> dict[str, Any]:
    """The versions and machines that computed the data, or nothing if it does not say."""
    return dict(json.loads(data.attrs.get("provenance", "{}")))


@lru_cache(maxsize=4)
def _keys(job: str) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in tomllib.loads(job).items():
        found.update(value if isinstance(value, dict) else {key: value})
    return found
