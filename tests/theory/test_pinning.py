"""The closed-form trajectory against scipy's integrator."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from hpcnav import theory

NETWORK = {"harmonic": 4, "threshold": 0.5}
COEFFICIENT = theory.drift_coefficient(4, threshold=0.5)


@given(st.integers(-30, 30), st.integers(-30, 30))
def test_the_trajectory_solves_its_equation(velocity, kappa):
    v, kappa = velocity / 100, kappa / 100
    times = np.linspace(0, 60, 31)
    solved = solve_ivp(
        lambda _, y: v + kappa * np.sin(4 * y),
        (0, 60),
        [0],
        "DOP853",
        times,
        rtol=1e-11,
        atol=1e-12,
    )
    exact = theory.trajectory(times, velocity=v, heterogeneity=kappa / COEFFICIENT, **NETWORK)
    assert exact == pytest.approx(solved.y[0], abs=1e-7)


@pytest.mark.parametrize("velocity", [0.1, -0.1, 1e-12, 0])
def test_the_trajectory_tends_to_the_mean_speed_or_the_pinned_position(velocity):
    case = {"velocity": velocity, "heterogeneity": np.linspace(-1, 1, 9), **NETWORK}
    end, position = theory.trajectory(1e7, **case), theory.pinned_position(**case)
    pinned = np.abs(case["heterogeneity"]) >= theory.pinning_heterogeneity(
        velocity=velocity, **NETWORK
    )
    assert end / 1e7 == pytest.approx(theory.mean_speed(**case), abs=1e-6)
    assert np.array_equal(np.isfinite(position), pinned)
    assert end[pinned] == pytest.approx(position[pinned], abs=1e-12)


def test_a_pinned_bump_rests_at_a_stable_root():
    sigma = np.array([-1, 0.7, 3])
    position = theory.pinned_position(velocity=0.1, heterogeneity=sigma, **NETWORK)
    kappa = sigma * COEFFICIENT
    assert np.sin(4 * position) == pytest.approx(-0.1 / kappa)
    assert np.all(kappa * np.cos(4 * position) < 0)


def test_the_edge_of_pinning():
    sigma = theory.pinning_heterogeneity(velocity=0.1, **NETWORK)
    assert sigma == pytest.approx(0.672, abs=5e-4)
    ends = theory.trajectory(
        50, velocity=COEFFICIENT, heterogeneity=[1 - 1e-14, 1, 1 + 1e-14], **NETWORK
    )
    assert np.ptp(ends) < 1e-10
