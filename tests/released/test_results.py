"""Today's code gives what the release gave: the same draws and schemes, up to rounding."""

import pickle

import numpy as np
import pytest

from hpcnav import Job, run
from released.forms import FORMS, STORED, TRACED, swept, traced
from support.simulating import KERNELS


def assert_as_stored(found, name):
    with np.load(STORED) as stored:
        np.testing.assert_allclose(found, stored[name], rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize(
    "name", [x if x.endswith(" cues") else pytest.param(x, marks=pytest.mark.slow) for x in FORMS]
)
def test_a_sweep_gives_the_released_results(name, kernel):
    assert_as_stored(swept(name, kernel), name)


@pytest.mark.slow
@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("name", TRACED)
def test_a_trace_gives_the_released_results(name, kernel):
    assert_as_stored(traced(name, kernel), f"trace {name}")


def test_jobs_that_a_release_pickled_still_run():
    ring, plane = pickle.loads(STORED.with_name("jobs.pickle").read_bytes())
    assert plane == Job.load(plane, ["realizations=3"])
    assert run(ring).log_error.equals(run(Job.load(ring, ["realizations=3"])).log_error)
