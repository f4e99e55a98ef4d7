import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hpcnav.kernels import STREAM
from hpcnav.model.streams import Purpose, Streams
from support.simulating import simulated


def test_the_draws_are_pinned():
    """Stored sweeps can be extended only while these hold."""
    assert STREAM == "1/PCG64DXSM/6c617aa0"
    streams = Streams(7, 200, 202)
    assert streams.rows(0, 1, Purpose.PROFILE)[0] == pytest.approx(
        [2.1094718475513847, 0.924228633687738], abs=1e-15
    )
    assert streams.rows(2, 3, Purpose.ARRIVALS)[0] == pytest.approx(
        [1.4390096180110579, 2.6465994155509893], abs=1e-15
    )


@settings(max_examples=40)
@given(
    purpose=st.sampled_from(Purpose),
    start=st.integers(0, 250),
    count=st.integers(1, 150),
    windows=st.lists(st.tuples(st.integers(0, 30), st.integers(0, 10)), min_size=1, max_size=6),
)
def test_a_draw_depends_on_its_row_and_realization_alone(purpose, start, count, windows):
    whole = Streams(3, 0, 400).rows(0, 40, purpose)
    streams = Streams(3, start, start + count)
    for first, rows in windows:
        expected = whole[first : first + rows, start : start + count]
        assert np.array_equal(streams.rows(first, first + rows, purpose), expected)


def test_streams_are_uncorrelated():
    tables = [
        Streams(seed, start, start + 100).rows(0, 100, *key).ravel()
        for seed in (0, 1)
        for start in (0, 100)
        for key in [(Purpose.PROFILE,), (Purpose.NOISE, 2), (Purpose.NOISE, 3), (Purpose.MISS, 0)]
    ]
    assert abs(np.corrcoef(tables) - np.eye(len(tables))).max() < 4 / np.sqrt(100 * 100)


def test_points_share_their_noise_and_cues():
    run = simulated(noise=[0.1, 0.2], strength=1, rate=1, realizations=20)
    np.testing.assert_allclose(run.samples[1] - run.samples[0], np.log(2))


def test_a_random_profile_holds_standard_deviations():
    """At first r′ = −F(0) = σC₁β₁, with C₁ = −π/4."""
    n, profile = 4000, {"sin": {1: 0.5}, "random": True}
    run = simulated(heterogeneity=0.1, profile=profile, duration=1e-3, dt=1e-3, realizations=n)
    expected = (1e-3 * 0.1 * np.pi / 4 * 0.5) ** 2
    assert abs(run.variance[0, -1] / expected - 1) < 4 * np.sqrt(2 / n)
