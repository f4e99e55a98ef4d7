"""Unstable points, told from their errors alone."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from hpcnav import theory
from hpcnav_analysis.quantities.stability import runs_away
from support.archives import run

TIME = np.linspace(0, 40, 101)


def judged(error):
    return runs_away(xr.Dataset({"mean_abs_error": ("time", error), "completed": 1, "diverged": 0}))


@given(st.floats(0, 2), st.floats(0, 39), st.floats(1e-6, 1e6))
def test_drift_and_diffusion_do_not_run_away_if_they_set_in_late_or_not(power, onset, scale):
    late = np.maximum(TIME - 20 - onset / 2, 0) ** power * (20 + onset / 2 < TIME)
    assert not judged(scale * TIME**power)
    assert not judged(scale * (np.sqrt(TIME) + 100 * late))


@given(st.floats(0.12, 0.6), st.floats(0.7, 3), st.floats(1e-6, 1))
def test_a_growing_oscillation_runs_away(rate, frequency, scale):
    assert judged(scale * np.exp(rate * TIME) * abs(np.sin(frequency * TIME)))


def test_growth_within_rounding_does_not_count():
    assert not judged(1e-18 * np.exp(0.2 * TIME))


@pytest.mark.parametrize("cause", [{"noise": 0.1}, {"heterogeneity": 0.1, "velocity": 0.15}])
def test_it_agrees_with_the_theory_away_from_the_bound(cause):
    strength, decay = np.linspace(0, 5, 11), np.geomspace(0.1, 8, 9)
    size = {"realizations": 20, "duration": 40, "dt": 0.1}
    data = run(strength=strength, decay=decay, interval=2, **size, **cause)
    growth = theory.growth_rate(strength=strength[:, None], decay=decay, interval=2)
    assert not runs_away(data)[growth <= 0].any()
    assert runs_away(data)[growth > 0.12].all() and (growth > 0.12).sum() > 15
