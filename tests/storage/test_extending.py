"""Which jobs extend which, when their keys, equations or kinds of recording differ."""

import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hpcnav import InputError, Job, sweep
from hpcnav.storage.jobs import extending, registry
from hpcnav.storage.output import Output
from support.sweeps import small

EQUATIONS = {"start": "r = 0", "flow": "dr/dt = -pull * r + xi", "error": "r"}


def own(equations=EQUATIONS, **parameters):
    return Job.load({"parameters": {"pull": [1, 2]} | parameters, "equations": equations})


@pytest.mark.parametrize(
    "stored, job, named",
    [
        (own, lambda: own(pull=[2, 3]), "parameters.pull lacks the stored 1"),
        (own, lambda: own(more=1), "the stored job has no parameters.more"),
        (lambda: own(more=1), own, "this job has no parameters.more"),
        (own, lambda: own(EQUATIONS | {"error": "2 * r"}), "equations.error differs"),
        (own, small, "this job has no equations.flow"),
        (small, own, "the stored job has no equations.flow"),
    ],
)
def test_other_keys_or_equations_are_refused_by_name(tmp_path, stored, job, named):
    sweep.register(stored(), tmp_path / "out.h5")
    with pytest.raises(InputError, match=named):
        sweep.register(job(), tmp_path / "out.h5")


def test_the_points_of_parameters_are_placed_by_value():
    stored, job = own(more=5), own(pull=[3, 2, 1], more=[4, 5])
    assert extending.differences(stored, job) == []
    placed = job.values(extending.placement(stored, job)(np.arange(2)))
    assert (placed["pull"].tolist(), placed["more"].tolist()) == ([1, 2], [5, 5])


@given(*[st.sets(st.integers(-9, 9), min_size=1)] * 2, st.sampled_from([1 - 1e-13, 1, 1 + 1e-13]))
def test_an_axis_extends_another_if_it_holds_its_values_up_to_rounding(old, new, rounding):
    stored, job = own(pull=list(old)), own(pull=[value * rounding for value in new])
    assert (extending.differences(stored, job) == []) == (old <= new)


def test_a_long_changed_axis_is_refused_at_once():
    stored, job = (own(pull={"from": x, "to": x + 1, "count": 10**5}) for x in (1, 3))
    before = time.process_time()
    assert "and 99995 more" in extending.differences(stored, job)[0]
    assert time.process_time() - before < 10  # comparing all pairs takes minutes


def test_a_recording_on_the_plane_is_stored_with_the_job(tmp_path):
    times = np.arange(200) / 20
    rows = np.column_stack([times, 0.5 + 0.3 * np.sin(times), 0.5 + 0.2 * np.cos(2 * times)])
    np.savetxt(tmp_path / "path.csv", rows, delimiter=",", header="time,x,y", comments="")
    motion = {"recording": {"file": str(tmp_path / "path.csv")}, "arena": {"size": [1, 1]}}
    job = Job.load({"parameters": {"pull": 1}, "equations": EQUATIONS, "motion": motion})
    sweep.register(job, tmp_path / "out.h5")
    (tmp_path / "path.csv").unlink()
    stored = registry.current(Output.at(tmp_path / "out.h5")).job
    assert stored == job and np.allclose(stored.track.y, rows[:, 2])
