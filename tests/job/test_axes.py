from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hpcnav import Job


def axis(span, table="network", key="asymmetry"):
    return Job.load({table: {key: span}}).axes[key].tolist()


def test_a_range_holds_the_decimals_that_one_would_type():
    assert axis({"from": -0.2, "to": 0.4, "count": 7}) == [-0.2, -0.1, 0, 0.1, 0.2, 0.3, 0.4]
    assert axis({"from": 100, "to": 0.01, "count": 5, "log": True}) == [100, 10, 1, 0.1, 0.01]
    assert axis({"from": 3, "to": 3, "count": 1}) == [3]


def test_a_range_of_counts_gives_integers():
    values = axis({"from": 1, "to": 16, "count": 5, "log": True}, "cues", "landmarks")
    assert values == [1, 2, 4, 8, 16]
    assert {type(value) for value in values} == {int}


@given(st.floats(1e-9, 1e4), st.floats(1.01, 1e4), st.integers(2, 30), st.booleans())
def test_ranges_hit_their_ends_and_nest_in_finer_ones(first, ratio, count, log):
    span = {"from": first, "to": first * ratio, "log": log}
    coarse, fine = axis(span | {"count": count}), axis(span | {"count": 3 * count - 2})
    assert (coarse[0], coarse[-1]) == (span["from"], span["to"])
    assert fine[::3] == coarse
    spaced = np.geomspace if log else np.linspace
    np.testing.assert_allclose(coarse, spaced(first, first * ratio, count), rtol=1e-13)


def test_points_run_in_c_order_over_axes_in_the_order_of_the_keys():
    job = Job.load(
        {
            "cues": {"interval": [4, np.inf, 2]},
            "control": {"wrap": [True], "feedback": ["discrete", "continuous"], "strength": 3},
        }
    )
    assert list(job.axes) == ["interval", "wrap", "feedback"]
    assert (job.shape, job.size) == ((3, 1, 2), 6)
    values = job.values(np.array([5, 0, 2]))
    assert values["interval"].tolist() == [2, 4, np.inf]
    assert values["feedback"].tolist() == ["continuous", "discrete", "discrete"]
    assert values["strength"].tolist() == [3, 3, 3]
    assert values.keys() == job.axes.keys() | job.fixed.keys() | {"wander", "persistence"}


def test_a_job_with_no_axes_is_one_point():
    job = Job.load({})
    assert (job.shape, job.size) == ((), 1)
    assert job.values([0])["decay"].tolist() == [1]


@pytest.mark.parametrize(
    "values",
    [
        np.array([1, 2, 3]),
        np.array([1, 2, 3], dtype="float32"),
        range(1, 4),
        (1, 2.0, np.int8(3)),
        [Fraction(1), "2", "3e0"],
        {"From": np.float64(1), "TO": 3, "count": np.array(3)},
    ],
)
def test_a_dict_takes_any_sequence_of_numbers(values):
    assert axis(values) == [1, 2, 3]


def test_a_job_does_not_share_the_arrays_that_it_was_given():
    values = np.array([1.0, 2.0])
    job = Job.load({"control": {"strength": values}})
    values[0] = 5
    assert job.axes["strength"].tolist() == [1, 2]
    with pytest.raises(ValueError, match="read-only"):
        job.axes["strength"][0] = 5


def test_the_largest_grid_is_never_expanded():
    span = {"from": 1, "to": 100, "count": 100}
    tables = {
        "control": {"strength": span, "decay": span},
        "cues": {"interval": span, "rate": span},
    }
    job = Job.load(tables)
    assert job.size == 10**8
    assert job.values([10**8 - 2])["rate"].tolist() == [99]
