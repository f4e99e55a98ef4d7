"""Archives and results in words, for the terminal and the report alike."""

import re
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hpcnav.expressions.writing import write
from hpcnav_analysis.archive import (
    columns,
    followers,
    has_equations,
    own_names,
    parameters,
    provenance,
    tables,
    ties,
)
from hpcnav_analysis.blocks import by_block, read
from hpcnav_analysis.comparison import METHODS, told_apart
from hpcnav_analysis.exact import beyond_bound
from hpcnav_analysis.grid import Axis, axes_of, spell, spell_values
from hpcnav_analysis.measured import measured
from hpcnav_analysis.optima import FEWEST_SAMPLES, FLAGS
from hpcnav_analysis.outputs import tidy
from hpcnav_analysis.precision import accuracy_facts, step_warning
from hpcnav_analysis.quantities import observed_names
from hpcnav_analysis.readings import doubts, readings, stored_measures
from hpcnav_analysis.stability import runs_away
from hpcnav_analysis.valleys import verdict

Facts = list[tuple[str, str]]

# Keys that are not worth a mention at these values.
_IDLE = {
    "gain": np.inf,
    "interval": np.inf,
    "kernel": {"1": 1.0},
    "noise_correlation": {"1": 1.0},
}
_SETTINGS = (
    "realizations",
    "seed",
    "duration",
    "dt",
    "scheme",
    "times",
    "trajectories",
    "samples",
    "sampling",
    "precision",
)
_MEASURES = ("observe", "lost", "histogram", "cell")
_MOST_READINGS = 4  # points, for which `info` gives each measured quantity
# The stability bound takes about this many numbers' worth of memory a point.
_THEORY_WEIGHT = 50
_LIBRARIES = ("numpy", "numba", "llvmlite")
# A comment in an equation may hold anything, and a terminal would obey these.
_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def facts(data: xr.Dataset) -> Facts:
    """What was run, what is stored, and how complete it is."""
    job, dims = parameters(data), axes_of(data)
    run = (
        f"{_count(job['realizations'], 'realization')} of duration {spell(job['duration'])}, "
        f"seed {job['seed']}, {job['scheme']} steps of {spell(job['dt'])}"
    )
    own, tied = own_names(data), ties(data)
    listed_columns = [name for name in columns(data) if name in followers(data)]
    varied = (*dims, *listed_columns, *tied)
    keys = {key: value for key, value in job.items() if key not in own}
    fixed = [
        _setting(key, value)
        for key, value in keys.items()
        if key not in (*varied, *_SETTINGS, "recording", "cue_times", *_MEASURES)
        and value not in (0, _IDLE.get(key))
    ]
    if "cue_times" in keys:
        fixed.append(_count(len(keys["cue_times"]), "explicit cue time"))
    stored = [f"moments at {data.sizes['time']:,} times"]
    stored += [f"mean and variance of {name}" for name in observed_names(data)]
    stored += stored_measures(data)
    stored += ["each realization's R"] * ("log_error_samples" in data)
    stored += [f"r(t) of {_count(data.sizes.get('trajectory', 0), 'realization')}"] * (
        "error_trajectories" in data
    )
    listed = [("Grid", _count(data["completed"].size, "point"))]
    listed += [(f"  {name}", _axis_text(Axis.of(data, name))) for name in dims]
    listed += [
        (f"  {name}", f"{spell_values(data[name].to_numpy())}, by point") for name in listed_columns
    ]
    if tied:
        listed.append(("Tied", ", ".join(f"{key} = {write(tie)}" for key, tie in tied.items())))
    listed.append(("Run", run + ", on Sobol points" * (job.get("sampling") == "sobol")))
    listed += accuracy_facts(data)
    if held := [_setting(name, job[name]) for name in own if name not in varied]:
        listed.append(("Parameters", ", ".join(held)))
    listed.append(("Fixed", ", ".join(fixed) + "; the rest are 0 or unused" if fixed else "none"))
    if "recording" in keys:
        listed.append(("Recording", str(keys["recording"].get("file", "given as arrays"))))
    return [*listed, ("Stored", "; ".join(stored)), ("Complete", _progress(data))]


def measures(data: xr.Dataset) -> Facts:
    """The measured quantities at the end, in the grid's order; on a larger grid, their names."""
    names = [quantity.name for quantity in measured(data)]
    if not names or data["completed"].size > _MOST_READINGS:
        return [("Quantities", ", ".join(names))] * bool(names)
    listed = [
        ("Measures", "with standard errors, at each point in turn; those over time at the end")
    ]
    for name, values in readings(data).items():
        pairs = zip(values[name].values.flat, values[f"{name}_sem"].values.flat, strict=True)
        texts = [cell_text(x) + f" ± {sem:.2g}" * bool(np.isfinite(sem)) for x, sem in pairs]
        remark = f" (inf: {values[name].attrs.get('beyond')})" * bool(np.isinf(values[name]).any())
        listed.append((f"  {name}", "; ".join(texts) + remark))
    return listed


def equations(data: xr.Dataset) -> Facts:
    """Each block of a user's model, and each observed value, as the job has it."""
    job = tables(data)
    observed = job.get("output", {}).get("observe", {})
    listed = [(block, str(text).strip("\n")) for block, text in job.get("equations", {}).items()]
    listed.append(("observe", "\n".join(f"{name} = {text}" for name, text in observed.items())))
    listed.append(("cell", job.get("output", {}).get("cell", {}).get("rate", "")))
    return [(block, _CONTROLS.sub("\ufffd", text)) for block, text in listed if text.strip()]


def origins(data: xr.Dataset) -> Facts:
    """The versions and machines that computed an archive."""
    record = provenance(data)
    listed = [("Format", f"version {data.attrs['format_version']}")]
    if "stream" in record:
        listed.append(("Stream", str(record["stream"])))
    for entry in record.get("contributors", []):
        hosts = entry["hosts"]
        where = ", ".join(hosts[:4]) + (f" and {len(hosts) - 4} more" if len(hosts) > 4 else "")
        libraries = "".join(f", {name} {entry[name]}" for name in _LIBRARIES if entry.get(name))
        text = (
            "hpcnav {hpcnav} on {date}, {kernel} kernel, {backend} backend; "
            "Python {python}{libraries}; {cpu}; {platform}"
        ).format_map(entry | {"libraries": libraries})
        listed.append(("Computed by", f"{text}; on {where}"))
    return listed


def cautions(data: xr.Dataset) -> list[str]:
    """What a reader should know before trusting the numbers."""
    dims, wanted = axes_of(data), int(data.attrs["realizations"])
    completed, diverged = read(data["completed"], dims), read(data["diverged"], dims)
    beyond = by_block(data, dims, _THEORY_WEIGHT, lambda at: {"": beyond_bound(data.isel(at))})[""]
    # This reads every sample time, so it is left to the theory where the model has one.
    growing = runs_away(data) & (diverged == 0) if has_equations(data) else np.array(False)
    exact = np.isneginf(read(data["log_error"], dims))
    counted = [
        (completed < wanted, "unfinished: run the job again with this output to go on"),
        (diverged > 0, "diverged in some realization, and left out of optima"),
        (beyond, "beyond the stability bound, where the error grows with the duration"),
        (growing, "unstable: the error runs away, and grows with the duration"),
        (exact, "without any error in some realization, so that log_error is -inf"),
        *doubts(data),
    ]
    found = [f"{_share(marked)}: {meaning}" for marked, meaning in counted if marked.any()]
    if warning := step_warning(data):
        found.insert(0, warning)
    if wanted < FEWEST_SAMPLES:
        found.append(f"with {_count(wanted, 'realization')}, standard errors are unreliable")
    if "log_error_samples" not in data:
        found.append(
            "no samples are stored, so optima have no intervals and comparisons are not paired: "
            "run with [output] samples = true"
        )
    contributors = provenance(data).get("contributors", [])
    if (
        len({(entry["cpu"], entry["kernel"], entry.get("rounding", 1)) for entry in contributors})
        > 1
    ):
        found.append("several kinds of CPU or kernel took part, so a rerun may differ in rounding")
    return found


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
        notes.append(f"{_share(unstable)}: unstable on one side or both, and counted above")
    if unknown.any():
        notes.append(f"{_share(unknown)}: diverged, not computed, or without a standard error")
    return notes


def cell_text(value: Any) -> str:
    return "-" if pd.isna(value) else spell(value, digits=4)


def _setting(key: str, value: Any) -> str:
    return f"{key} = {value if isinstance(value, list | dict) else spell(value)}"


def _axis_text(axis: Axis) -> str:
    scale = " (log scale)" if axis.log and len(axis) > 5 else ""
    return spell_values(axis.values[np.argsort(axis.order)]) + scale


def _progress(data: xr.Dataset) -> str:
    completed, wanted = read(data["completed"], []), int(data.attrs["realizations"])
    if (completed == wanted).all():
        return "yes, 100 %"
    done, missing = int((completed == wanted).sum()), int((completed == 0).sum())
    percent = np.floor(1000 * completed.mean() / wanted) / 10
    return (
        f"no, {percent:g} %: {done:,} points finished, "
        f"{completed.size - done - missing:,} partly computed, {missing:,} not computed"
    )


def _share(marked: np.ndarray) -> str:
    return f"{int(marked.sum()):,} of {_count(marked.size, 'point')}"


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
