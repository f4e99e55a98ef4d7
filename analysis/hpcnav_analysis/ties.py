"""Tied keys between the points of the grid, where the archive has no coordinate for them."""

from collections.abc import Mapping
from graphlib import TopologicalSorter
from typing import Any

import numpy as np
import xarray as xr

from hpcnav.expressions.evaluating import evaluate
from hpcnav.expressions.tree import names_in
from hpcnav_analysis.archive import ties


def with_ties(data: xr.Dataset, keys: Mapping[str, Any]) -> dict[str, Any]:
    """The job's keys, given as numbers or arrays that broadcast, with the tied ones following."""
    tied, values = ties(data), dict(keys)
    reads = {key: names_in(expression) for key, expression in tied.items()}
    for key in TopologicalSorter(reads).static_order():
        if key in tied:
            names = {name: np.asarray(values[name], float) for name in reads[key]}
            with np.errstate(all="ignore"):
                values[key] = evaluate(tied[key], names)
    return values
