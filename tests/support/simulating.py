"""Jobs from flat keywords, run straight through a kernel."""

from types import SimpleNamespace

import numpy as np

from hpcnav import Job, kernels, statistics
from hpcnav.job import TABLE_OF

TABLES = TABLE_OF | {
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
    total = statistics.fold(outcome.summary)
    mean, mean_abs, variance = total.moments[0].transpose(1, 0, 2)
    return SimpleNamespace(
        time=np.linspace(0, job.duration, job.times),
        mean=mean[:, :-1],
        mean_abs=mean_abs[:, :-1],
        variance=variance[:, :-1],
        log_error=mean[:, -1],
        log_error_sem=np.sqrt(variance[:, -1] / job.realizations),
        cue_count=mean_abs[:, -1],
        diverged=total.diverged[0],
        samples=outcome.samples,
        paths=outcome.trajectories,
    )
