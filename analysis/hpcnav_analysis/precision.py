"""What an archive says of its own accuracy, in words."""

import numpy as np
import xarray as xr

from hpcnav_analysis.archive import provenance, tables
from hpcnav_analysis.blocks import read
from hpcnav_analysis.grid import axes_of
from hpcnav_analysis.stability import runs_away


def accuracy_facts(data: xr.Dataset) -> list[tuple[str, str]]:
    listed, check = [], provenance(data).get("step_check")
    if (asked := tables(data).get("precision")) is not None:
        sems = read(data["log_error_sem"], axes_of(data))[~runs_away(data)]
        text = f"⟨R⟩ to ±{asked:g} was asked for"
        if np.isfinite(sems).any():
            text += f"; its largest standard error at a stable point is {np.nanmax(sems):.2g}"
        listed.append(("Precision", text))
    if check and check["points"]:
        points = f"{check['points']:,} stable point{'s' * (check['points'] > 1)}"
        trial = f"{points} over t = 0 to {check['duration']:.4g}"
        listed.append(
            (
                "Step",
                f"halving dt moves ⟨R⟩ by at most {check['change']:.2g}, in a trial of {trial}",
            )
        )
    return listed


def step_warning(data: xr.Dataset) -> str:
    """That of the run's check of its step; empty if there was none."""
    return str(provenance(data).get("step_check", {}).get("warning", ""))
