"""What an archive holds, and what to beware of, in words: for `info` and the report alike."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from hpcnav.expressions.writing import write
from hpcnav_analysis.archives.blocks import one_by_block, read
from hpcnav_analysis.archives.grid import Axis, axes_of, counted, spell, spell_values
from hpcnav_analysis.archives.stored import (
    columns,
    followers,
    has_equations,
    own_names,
    parameters,
    provenance,
    tables,
    ties,
)
from hpcnav_analysis.optima.optimum import FEWEST_SAMPLES
from hpcnav_analysis.quantities.catalogue import observed_names
from hpcnav_analysis.quantities.exact import beyond_bound
from hpcnav_analysis.quantities.measures import measured
from hpcnav_analysis.quantities.stability import runs_away
from hpcnav_analysis.quantities.surfaces import surface
from hpcnav_analysis.reports.results import cell_text, share_of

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
_MOST_LISTED = 4  # points, for which `info` gives each measured quantity
_MOST_OUTSIDE = 0.05  # of the realizations: with more, the usual quantiles may be lost
_MOST_IN_A_BIN = 0.3  # likewise: a normal error's standard deviation is then about a bin
# The stability bound takes about this many numbers' worth of memory a point.
_THEORY_WEIGHT = 50
_LIBRARIES = ("numpy", "numba", "llvmlite")  # older archives name numba
# A comment in an equation may hold anything, and a terminal would obey these.
_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def facts(data: xr.Dataset) -> Facts:
    """What was run, what is stored, and how complete it is."""
    job, dims = parameters(data), axes_of(data)
    run = (
        f"{counted(job['realizations'], 'realization')} of duration {spell(job['duration'])}, "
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
        fixed.append(counted(len(keys["cue_times"]), "explicit cue time"))
    stored = [f"moments at {data.sizes['time']:,} times"]
    stored += [f"mean and variance of {name}" for name in observed_names(data)]
    stored += _stored_measures(data)
    if "log_error_samples" in data:
        stored.append("each realization's R")
    if "error_trajectories" in data:
        stored.append(f"r(t) of {counted(data.sizes['trajectory'], 'realization')}")
    listed = [("Grid", counted(data["completed"].size, "point"))]
    listed += [(f"  {name}", _axis_text(Axis.of(data, name))) for name in dims]
    listed += [
        (f"  {name}", f"{spell_values(data[name].to_numpy())}, by point") for name in listed_columns
    ]
    if tied:
        listed.append(("Tied", ", ".join(f"{key} = {write(tie)}" for key, tie in tied.items())))
    listed.append(("Run", f"{run}, on Sobol points" if job.get("sampling") == "sobol" else run))
    listed += _accuracy(data)
    if held := [_setting(name, job[name]) for name in own if name not in varied]:
        listed.append(("Parameters", ", ".join(held)))
    listed.append(("Fixed", ", ".join(fixed) + "; the rest are 0 or unused" if fixed else "none"))
    if "recording" in keys:
        listed.append(("Recording", str(keys["recording"].get("file", "given as arrays"))))
    return [*listed, ("Stored", "; ".join(stored)), ("Complete", _progress(data))]


def measures(data: xr.Dataset) -> Facts:
    """The measured quantities at the end, in the grid's order; on a larger grid, their names."""
    names = [quantity.name for quantity in measured(data)]
    if not names or data["completed"].size > _MOST_LISTED:
        return [("Quantities", ", ".join(names))] if names else []
    listed = [
        ("Measures", "with standard errors, at each point in turn; those over time at the end")
    ]
    for name, values in measured_surfaces(data).items():
        pairs = zip(values[name].values.flat, values[f"{name}_sem"].values.flat, strict=True)
        texts = [cell_text(x) + (f" ± {sem:.2g}" if np.isfinite(sem) else "") for x, sem in pairs]
        remark = (
            f" (inf: {values[name].attrs.get('beyond')})" if np.isinf(values[name]).any() else ""
        )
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
    beyond = one_by_block(data, dims, _THEORY_WEIGHT, beyond_bound)
    # This reads every sample time, so it is left to the theory where the model has one.
    growing = runs_away(data) & (diverged == 0) if has_equations(data) else np.array(False)
    exact = np.isneginf(read(data["log_error"], dims))
    marks = [
        (completed < wanted, "unfinished: run the job again with this output to go on"),
        (diverged > 0, "diverged in some realization, and left out of optima"),
        (beyond, "beyond the stability bound, where the error grows with the duration"),
        (growing, "unstable: the error runs away, and grows with the duration"),
        (exact, "without any error in some realization, so that log_error is -inf"),
        *_unfit_bins(data),
    ]
    found = [f"{share_of(marked)}: {meaning}" for marked, meaning in marks if marked.any()]
    if warning := provenance(data).get("step_check", {}).get("warning"):
        found.insert(0, warning)
    if wanted < FEWEST_SAMPLES:
        found.append(f"with {counted(wanted, 'realization')}, standard errors are unreliable")
    if "log_error_samples" not in data:
        found.append(
            "no samples are stored, so optima have no intervals and comparisons are not paired: "
            "run with [output] samples = true"
        )
    contributors = provenance(data).get("contributors", [])
    kinds = {(entry["cpu"], entry["kernel"], entry.get("rounding", 1)) for entry in contributors}
    if len(kinds) > 1:
        found.append("several kinds of CPU or kernel took part, so a rerun may differ in rounding")
    return found


def _stored_measures(data: xr.Dataset) -> Iterator[str]:
    output = tables(data).get("output", {})
    if "lost_fraction" in data:
        yield f"the time until |r| reaches {spell(output['lost'])}"
    if "error_histogram" in data:
        first, last, count = (spell(output["histogram"][key]) for key in ("from", "to", "count"))
        yield f"histograms of r in {count} bins from {first} to {last}"
    if "rate_map" in data:
        where = "by direction" if "direction" in data["rate_map"].dims else "a side"
        yield f"rate maps of {data['rate_map'].shape[-1]} bins {where}"


def measured_surfaces(data: xr.Dataset) -> dict[str, xr.Dataset]:
    """Each measured quantity's `surface`, at the end, unless a parameter has taken its name."""
    taken = {str(name).removesuffix("_sem") for name in data.coords}
    return {
        each.name: surface(data, each.name) for each in measured(data) if each.name not in taken
    }


def _unfit_bins(data: xr.Dataset) -> Iterator[tuple[NDArray[np.bool_], str]]:
    """The points at which a histogram falls short, and what that means."""
    if "error_histogram" not in data:
        return
    dims, end = axes_of(data), data.isel(time=-1)
    completed = read(data["completed"], dims)

    def fullest(part: xr.Dataset) -> NDArray[np.int64]:
        return read(part["error_histogram"], dims).max(axis=-1)

    yield (
        read(end["error_outside"], dims).sum(axis=-1) > _MOST_OUTSIDE * completed,
        "over 5 % end outside the histogram, and a quantile there shows as inf or -inf: "
        "widen output.histogram",
    )
    yield (
        one_by_block(end, dims, data.sizes["error_bin"], fullest) > _MOST_IN_A_BIN * completed,
        "over 30 % end in one bin, so quantiles are rough: give output.histogram finer bins",
    )


def _accuracy(data: xr.Dataset) -> Facts:
    listed, check = [], provenance(data).get("step_check")
    if (asked := tables(data).get("precision")) is not None:
        sems = read(data["log_error_sem"], axes_of(data))[~runs_away(data)]
        text = f"⟨R⟩ to ±{asked:g} was asked for"
        if np.isfinite(sems).any():
            text += f"; its largest standard error at a stable point is {np.nanmax(sems):.2g}"
        listed.append(("Precision", text))
    if check and check["points"]:
        trial = f"{counted(check['points'], 'stable point')} over t = 0 to {check['duration']:.4g}"
        text = f"halving dt moves ⟨R⟩ by at most {check['change']:.2g}, in a trial of {trial}"
        listed.append(("Step", text))
    return listed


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
