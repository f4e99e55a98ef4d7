import numpy as np

from hpcnav.kernels import STREAM
from support.simulating import simulated


def test_the_stream_keeps_its_released_name():
    """Stored sweeps can be extended only while this holds."""
    assert STREAM == "1/PCG64DXSM/6c617aa0"


def test_points_share_their_noise_and_cues():
    run = simulated(noise=[0.1, 0.2], strength=1, rate=1, realizations=20)
    np.testing.assert_allclose(run.samples[1] - run.samples[0], np.log(2))


def test_a_random_profile_holds_standard_deviations():
    """At first r′ = −F(0) = σC₁β₁, with C₁ = −π/4."""
    n, profile = 4000, {"sin": {1: 0.5}, "random": True}
    run = simulated(heterogeneity=0.1, profile=profile, duration=1e-3, dt=1e-3, realizations=n)
    expected = (1e-3 * 0.1 * np.pi / 4 * 0.5) ** 2
    assert abs(run.variance[0, -1] / expected - 1) < 4 * np.sqrt(2 / n)
