import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from hpcnav.streams import Purpose, Streams, fingerprint


def test_the_draws_are_pinned():
    """Stored sweeps can be extended only while these hold."""
    assert fingerprint() == "6c617aa0"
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


@pytest.mark.parametrize("purpose", sorted(set(Purpose) - {Purpose.ARRIVALS}))
def test_each_purpose_has_its_distribution(purpose):
    uniform = purpose.name in ("MISS", "START_PLACE") or purpose.name.endswith("UNIFORM")
    draws = Streams(0, 0, 100).rows(0, 20, purpose).ravel()
    assert stats.kstest(draws, "uniform" if uniform else "norm").pvalue > 1e-3
