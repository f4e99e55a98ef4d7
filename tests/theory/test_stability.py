"""The closed-form bounds against the eigenvalues of the moment equations."""

from math import inf

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hpcnav import theory

scales = st.floats(-1, 1).map(lambda power: 10**power)


def test_known_bounds():
    assert theory.critical_strength(decay=1, interval=1) == pytest.approx(4.3279, abs=5e-5)
    assert theory.critical_strength(decay=0.5, rate=[0.1, 7]) == pytest.approx([4, 4])
    assert theory.critical_strength(decay=1e-9, interval=1, rate=1) == pytest.approx(2e9)


@pytest.mark.slow
@given(scales, st.just(inf) | scales, st.just(0) | scales, st.sampled_from([0, 0.2, 0.9]))
def test_growth_changes_sign_at_the_critical_strength(decay, interval, rate, miss_probability):
    cues = {"decay": decay, "interval": interval, "rate": rate}
    cues["miss_probability"] = miss_probability
    critical = theory.critical_strength(**cues)
    if interval == inf and rate == 0:
        assert critical == inf
        return
    strength = critical * np.array([-0.1, 0.01, 0.5, 1 - 1e-6, 1 + 1e-6])
    expected = [True, False, False, False, True]
    assert theory.is_unstable(strength=strength, **cues).tolist() == expected
    assert (theory.growth_rate(strength=strength, **cues) > 0).tolist() == expected


def test_mixed_cues_tend_to_either_source_alone():
    cues = {"decay": 2, "miss_probability": 0.3}
    assert theory.critical_strength(interval=1, rate=1e-9, **cues) == pytest.approx(
        theory.critical_strength(interval=1, **cues)
    )
    assert theory.critical_strength(interval=1e5, rate=1, **cues) == pytest.approx(1, rel=1e-3)


def test_mixed_cues_can_be_unstable_where_each_source_alone_is_stable():
    loop = {"strength": 0.19, "decay": 10}
    intervals = np.linspace(1, 20, 200)
    assert theory.is_unstable(interval=intervals, rate=1, **loop).any()
    assert not theory.is_unstable(interval=intervals, **loop).any()
    assert not theory.is_unstable(rate=1, **loop)


def test_growth_under_periodic_cues_follows_the_map_from_cue_to_cue():
    q = np.exp(-1)
    multipliers = np.roots([1, 4.5 * (1 - q) - 1 - q, q])
    assert theory.growth_rate(strength=4.5, interval=1) == pytest.approx(
        np.log(np.abs(multipliers).max())
    )


@pytest.mark.parametrize(
    "loop", [{"decay": 0}, {"interval": inf}, {"miss_probability": 1}, {"feedback": "continuous"}]
)
def test_no_strength_is_too_great_where_no_cue_acts(loop):
    cues = {"interval": 1} | loop
    assert theory.critical_strength(**cues) == inf
    assert not theory.is_unstable(strength=[0, 1e9], **cues).any()


def test_continuous_feedback_relaxes_at_its_strength():
    assert theory.growth_rate(strength=[-1, 0, 2], feedback="continuous").tolist() == [1, 0, -2]
