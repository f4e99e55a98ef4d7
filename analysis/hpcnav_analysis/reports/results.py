"""Optima, power laws and comparisons as tables with notes, for the terminal and the report."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hpcnav_analysis.archives.grid import counted, spell
from hpcnav_analysis.comparisons.differences import METHODS, told_apart
from hpcnav_analysis.exports.files import tidy
from hpcnav_analysis.optima.optimum import FLAGS
from hpcnav_analysis.optima.valleys import verdict


def optimum_notes(best: xr.Dataset) -> list[str]:
    """How many optima were found, and why the rest were not."""
    total = best["found"].size
    notes = [f"{int(best['found'].sum()):,} of {total:,} optima found"]
    for flag, meaning in FLAGS.items():
        if best[flag].any():
            notes.append(f"{int(best[flag].sum()):,} {flag}: {meaning}")
    if (~best["found"] & best[f"{best.attrs['over'].split(',')[0]}_low"].notnull()).any():
        notes.append("_low to _high is a 95 % interval only where the status is found")
    return notes


def optimum_table(best: xr.Dataset) -> pd.DataFrame:
    """Optima for reading, with the flags gathered into one column."""
    table = tidy(best)
    flags = np.array(list(FLAGS))
    raised = [", ".join(flags[row]) or "found" for row in table[list(FLAGS)].to_numpy()]
    table = table.drop(columns=[*FLAGS, "found", "basin_low", "basin_high"])
    table.insert(len(table.columns), "status", raised, allow_duplicates=True)
    return table


def fit_heading(fit: xr.Dataset) -> str:
    return (
        "{over} = prefactor * {against}^exponent, where inverse proportion is an exponent of -1"
    ).format_map(fit.attrs)


def fit_table(fit: xr.Dataset) -> pd.DataFrame:
    table = tidy(fit)
    return table.assign(verdict=[verdict(row) for row in table.to_dict("records")])


def comparison_notes(result: xr.Dataset) -> list[str]:
    """What was compared and how, and where the two differ."""
    difference, sem = result["difference"], result["difference_sem"]
    apart = told_apart(result).to_numpy()
    lower, higher = apart & (difference < 0).to_numpy(), apart & (difference > 0).to_numpy()
    unknown = (difference.isnull() | sem.isnull()).to_numpy()
    notes = [
        f"{difference.attrs['long_name']}, first - second",
        f"settings that differ: {result.attrs['differences'] or 'none'}",
        f"standard errors ({sem.attrs['kind']}): {METHODS[result.attrs['method']]}",
        f"at 95 % for each point, the first is lower at {lower.sum():,} and higher at "
        f"{higher.sum():,}; {(~apart & ~unknown).sum():,} cannot be told apart",
    ]
    sizes = np.abs(difference.to_numpy()[np.isfinite(difference.to_numpy())])
    if len(sizes):
        notes.append(
            f"size of the difference: median {np.median(sizes):.3g}, most {sizes.max():.3g}"
        )
    if (unstable := result["unstable"].to_numpy() & ~unknown).any():
        notes.append(f"{share_of(unstable)}: unstable on one side or both, and counted above")
    if unknown.any():
        notes.append(f"{share_of(unknown)}: diverged, not computed, or without a standard error")
    return notes


def cell_text(value: Any) -> str:
    return "-" if pd.isna(value) else spell(value, digits=4)


def share_of(marked: np.ndarray) -> str:
    return f"{int(marked.sum()):,} of {counted(marked.size, 'point')}"
