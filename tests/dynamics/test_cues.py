import numpy as np
import pytest
from scipy import stats

import hpcnav
from support.simulating import flat_job, simulated


def cue_times(realization=0, **keys):
    return hpcnav.trace(flat_job(**keys), realization=realization, frames=4).cue_times.values


def test_sources_join_and_coincident_cues_count_once():
    keys = {"interval": 4, "cue_times": [0.5, 8], "velocity": np.pi / 6, "landmarks": 4}
    assert cue_times(**keys) == pytest.approx([0.5, 3, 4, 6, 8, 9])


@pytest.mark.parametrize(
    ("interval", "duration", "count"), [(0.1, 0.3, 3), (4, 40, 10), (0.7, 2, 2)]
)
def test_a_cue_at_the_very_end_counts(interval, duration, count):
    assert simulated(interval=interval, duration=duration).cue_count == count


def test_continuous_feedback_uses_no_cues():
    assert simulated(interval=1, rate=1, feedback="continuous").cue_count == 0


@pytest.mark.parametrize("scheme", ["midpoint", "euler"])
def test_counts_with_misses(scheme):
    n = 5000
    run = simulated(interval=1, rate=30, miss_probability=0.25, realizations=n, scheme=scheme)
    variance = 10 * 0.25 * 0.75 + 300 * 0.75
    assert abs(run.cue_count[0] - 0.75 * 310) < 4 * np.sqrt(variance / n)


def test_poisson_gaps_are_exponential_whatever_the_step():
    times = cue_times(rate=3, duration=1000, realization=123)
    assert stats.kstest(np.diff(times), stats.expon(scale=1 / 3).cdf).pvalue > 1e-3
    assert cue_times(rate=3, duration=1000, realization=123, dt=0.37) == pytest.approx(times)


def test_a_higher_miss_probability_only_removes_cues():
    few, many = (cue_times(rate=5, interval=1, miss_probability=p) for p in (0.6, 0.2))
    assert set(few) < set(many)
