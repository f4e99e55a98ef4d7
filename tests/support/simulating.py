"""Jobs from flat keywords, run straight through a kernel."""

from types import SimpleNamespace

import numpy as np
import pytest

from hpcnav import Job, kernels, measures, statistics
from hpcnav.job.schema import Form

KERNELS = ("compiled", pytest.param("numpy", marks=pytest.mark.slow))  # for long tests

TABLES = Form().sweepable_keys() | {
    **dict.fromkeys(["profile", "kernel", "noise_correlation"], "network"),
    **dict.fromkeys(["landmark_angles", "cue_times"], "cues"),
    **dict.fromkeys(["times", "trajectories", "samples"], "output"),
    "recording": "motion",
}


def flat_job(**keys):
    tables = {"realizations": 1, "duration": 10, "dt": 0.05}
    for key, value in keys.items():
        (tables.setdefault(TABLES[key], {}) if key in TABLES else tables)[key] = value
    return Job.load(tables)


def simulated(using="compiled", **keys):
    """The results by point, with the axes flattened."""
    job = flat_job(**keys)
    outcome = kernels.simulate(job, np.arange(job.size), 0, job.realizations, using)
    folded = statistics.fold(measures.contents(job), outcome.summary)
    total = {name: values[0] for name, values in folded.values.items()}
    return SimpleNamespace(
        time=np.linspace(0, job.duration, job.times),
        mean=total["mean_error"],
        mean_abs=total["mean_abs_error"],
        variance=total["error_variance"],
        log_error=total["log_error"],
        log_error_sem=np.sqrt(total["fold/log_error_variance"] / job.realizations),
        cue_count=total["cue_count"],
        diverged=total["diverged"].astype(int),
        samples=outcome.kept.get("log_error_samples"),
        paths=outcome.kept.get("error_trajectories", np.empty((job.size, 0, job.times))),
    )


def fold_whole_batches(contents, summary):
    """Fold a summary that starts at realization 0, keeping a last, partial batch apart."""
    if len(summary.counts) > 1 and summary.counts[-1] % statistics.BATCH:
        return statistics.join(statistics.fold(contents, summary[:-1]), summary[-1:])
    return statistics.fold(contents, summary)
