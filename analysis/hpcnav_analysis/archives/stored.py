"""Opening an archive, and what it says of the job that made it."""

import json
import tomllib
from collections.abc import Mapping
from functools import lru_cache
from graphlib import TopologicalSorter
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from hpcnav import storage
from hpcnav.expressions.evaluating import evaluate
from hpcnav.expressions.parsing import parse_expression
from hpcnav.expressions.tokens import Text
from hpcnav.expressions.tree import Expression, names_in
from hpcnav.expressions.writing import write
from hpcnav.job.schema import NUMBERS, Form
from hpcnav.storage.archive.header import reading


def open_archive(path: str | Path) -> xr.Dataset:
    """Open an archive read-only. Arrays stay on disk until they are used.

    The attributes `job` (TOML) and `provenance` (JSON) say what was run, and where. A missing,
    truncated, foreign or newer file raises `InputError` with the cause.
    """
    path = Path(path).expanduser()
    header = storage.read_header(path)
    with reading(path):
        data = storage.open_archive(path)
    data.attrs["provenance"] = json.dumps(header.provenance)
    return data


def parameters(data: xr.Dataset) -> dict[str, Any]:
    """Every key and parameter of the job by its bare name, without its equations.

    Axes, columns of [points] and tied keys give the values that `data` still holds. One that it
    holds no longer is a list or a dict.
    """
    axes = {str(name): values for name, values in data["completed"].coords.items()}
    held = {name: values if values.ndim else values.item() for name, values in axes.items()}
    found: dict[str, Any] = {}
    for key, value in tables(data).items():
        if key != "equations":
            found.update(value if isinstance(value, dict) else {key: value})
    # A parameter may share its name with a key that the model does not use, such as `lost`.
    own: dict[str, Any] = tables(data).get("parameters", {})
    tied = {key: {"tied": write(expression)} for key, expression in ties(data).items()}
    return found | own | columns(data) | tied | held


def columns(data: xr.Dataset) -> dict[str, list[Any]]:
    """The columns of the job's [points], with all its rows."""
    return dict(tables(data).get("points", {}))


def ties(data: xr.Dataset) -> dict[str, Expression]:
    """The job's tied keys and parameters."""
    return {
        key: parse_expression(Text(f"{name}.{key}", text))
        for name in ("parameters", "network", "motion", "control", "cues")
        for key, text in tables(data).get(name, {}).items()
        if isinstance(text, str) and (name == "parameters" or key in NUMBERS)
    }


def with_ties(data: xr.Dataset, keys: Mapping[str, Any]) -> dict[str, Any]:
    """The job's keys, given as numbers or arrays that broadcast, with the tied ones following.

    Between the points of the grid, the archive has no coordinate for them.
    """
    tied, values = ties(data), dict(keys)
    reads = {key: names_in(expression) for key, expression in tied.items()}
    for key in TopologicalSorter(reads).static_order():
        if key in tied:
            names = {name: np.asarray(values[name], float) for name in reads[key]}
            with np.errstate(all="ignore"):
                values[key] = evaluate(tied[key], names)
    return values


def followers(data: xr.Dataset) -> dict[str, xr.Variable]:
    """The coordinates that change along an axis without being one: columns and tied keys."""
    coords = data["completed"].coords
    return {str(k): x.variable for k, x in coords.items() if x.ndim and k not in x.dims}


def tables(data: xr.Dataset) -> dict[str, Any]:
    """The job as it is stored, table by table, or nothing if the data does not say. Read-only."""
    return _parsed(data.attrs.get("job", ""))


def has_equations(data: xr.Dataset) -> bool:
    """Whether the model is the user's own."""
    return "equations" in tables(data)


def own_names(data: xr.Dataset) -> list[str]:
    """The user's parameters. One called `decay` or `gain` has nothing to do with the paper's key.

    A comparison has two jobs, and lists the parameters of both in an attribute.
    """
    job = tables(data)
    keys = Form(
        "equations" in job, "drive" in job.get("equations", {}), "arena" in job.get("motion", {})
    )
    own = [name for name in columns(data) if name not in keys.sweepable_keys()]
    return [*job.get("parameters", {}), *own, *data.attrs.get("parameters", "").split()]


def provenance(data: xr.Dataset) -> dict[str, Any]:
    """The versions and machines that computed the data, or nothing if it does not say."""
    return dict(json.loads(data.attrs.get("provenance", "{}")))


@lru_cache(maxsize=4)
def _parsed(job: str) -> dict[str, Any]:
    return tomllib.loads(job)
