"""Models of a user's own, run straight through a kernel."""

from types import SimpleNamespace

import numpy as np

from hpcnav import Job, kernels, measures, statistics

PAPERS_LAW = {
    "start": "push = 0",
    "flow": "dpush/dt = -push / decay",
    "on_cue": "push += strength * (cue - estimate)",
    "drive": "velocity + push",
}


def model(equations, *overrides, **tables):
    return Job.load({"realizations": 1, "duration": 2, "equations": equations} | tables, overrides)


def solved(job, *overrides, using="compiled"):
    """The archive's variables by point, with the axes flattened."""
    job = Job.load(job, overrides)
    outcome = kernels.simulate(job, np.arange(job.size), 0, job.realizations, using)
    folded = statistics.fold(measures.contents(job), outcome.summary)
    totals = {name: values[0] for name, values in folded.values.items()}
    return SimpleNamespace(time=np.linspace(0, job.duration, job.times), **totals, **outcome.kept)


def assert_within(found, expected, standard_error):
    """Four standard errors, since most calls compare many values."""
    assert np.abs((found - expected) / standard_error).max() < 4, (found, expected)


def assert_normal_variance(found, expected, count):
    assert_within(found, expected, expected * np.sqrt(2 / count))
