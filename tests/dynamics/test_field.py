"""The field's low-dimensional form, against a grid solver and against the reduced model."""

import numpy as np
import pytest

from benchmarks.peers.grid import GridField
from hpcnav.dynamics.network.interface import cosine_channel, sine_channel
from hpcnav.streams import Purpose, Streams
from support.simulating import KERNELS, simulated

SEVERAL = {0: -0.1, 1: 1.0, 2: 0.3}
LOOP = {"velocity": 0.3, "strength": 1, "decay": 0.5, "interval": 2}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("network", "correlation", "points", "tolerance"),
    [
        # A step's edges fall between grid points, which costs about one spacing in all.
        ({"threshold": 0.2}, {1: 1}, 2**15, 2 * np.pi / 2**15),
        ({"threshold": 0.3, "kernel": SEVERAL}, {0: 0.5, 1: 1, 3: 0.5}, 2**15, 2 * np.pi / 2**15),
        ({"threshold": 0.2, "gain": 4}, {1: 1}, 256, 1e-8),
        ({"threshold": 0.3, "gain": 8, "kernel": SEVERAL}, {0: 0.5, 1: 1, 3: 0.5}, 512, 1e-8),
    ],
)
def test_agrees_with_the_grid_solver_on_shared_noise(network, correlation, points, tolerance):
    n, dt, steps, sigma, noise = 3, 0.05, 120, 0.1, 0.15
    streams = Streams(0, 0, n)

    def wiener(channel):
        return np.sqrt(dt) * streams.rows(0, steps, Purpose.NOISE, channel)

    increments = {
        k: noise * np.sqrt(c) * (wiener(cosine_channel(k)) + 1j * wiener(sine_channel(k)))
        for k, c in correlation.items()
    }
    grid = GridField(sigma * streams.rows(0, 4, Purpose.PROFILE), points, asymmetry=0.05, **network)
    expected = grid.run(steps * dt, dt, **LOOP, increments=increments).T
    keys = network | LOOP | {"model": "field", "duration": steps * dt, "times": steps + 1}
    keys |= {"heterogeneity": sigma, "asymmetry": 0.05, "realizations": n, "trajectories": n}
    keys |= {"noise": noise, "noise_correlation": correlation}
    assert abs(expected).max() > 0.2
    assert abs(simulated(scheme="euler", **keys).paths[0, :, 1:] - expected).max() < tolerance
    # The default scheme differs from Euler's by the latter's first-order error.
    assert abs(simulated(**keys).paths[0, :, 1:] - expected).max() < dt * abs(expected).max()


@pytest.mark.slow
@pytest.mark.parametrize("network", [{}, {"gain": 4}, {"kernel": SEVERAL}])
@pytest.mark.parametrize("feedback", ["discrete", "continuous"])
def test_second_order(network, feedback):
    keys = network | LOOP | {"model": "field", "threshold": 0.3, "heterogeneity": 0.2}
    keys |= {"feedback": feedback, "interval": 1.37, "times": 11}
    limit = simulated(dt=2e-4, **keys).mean
    steps = 0.1 / 2.0 ** np.arange(4)
    errors = [abs(simulated(dt=dt, **keys).mean - limit).max() for dt in steps]
    assert np.polyfit(np.log(steps), np.log(errors), 1)[0] == pytest.approx(2, abs=0.15)


UNEVEN = {"model": "field", "threshold": 0.3, "heterogeneity": 0.2, "velocity": 0.3, "times": 11}


@pytest.mark.parametrize("network", [{}, {"kernel": SEVERAL}])
def test_brief_pulses_match_an_euler_run_that_resolves_them(network):
    keys = UNEVEN | network | {"strength": 400, "decay": 2.5e-3, "interval": 3}
    coarse, fine = simulated(**keys), simulated(scheme="euler", dt=1e-5, **keys)
    assert abs(coarse.mean - fine.mean).max() < 1e-3 * abs(fine.mean).max()
    assert coarse.log_error == pytest.approx(fine.log_error, abs=1e-3)


@pytest.mark.parametrize("network", [{}, {"kernel": SEVERAL}])
def test_stiff_continuous_feedback_is_stable_and_of_first_order(network):
    keys = UNEVEN | network | {"strength": 400, "feedback": "continuous"}
    fine, steps = simulated(scheme="euler", dt=1e-4, **keys).mean, np.array([0.1, 0.05, 0.025])
    errors = [abs(simulated(dt=dt, **keys).mean - fine).max() / abs(fine).max() for dt in steps]
    assert np.polyfit(np.log(steps), np.log(errors), 1)[0] == pytest.approx(1, abs=0.15)
    assert errors[1] < 5e-3


@pytest.mark.parametrize(
    ("source", "network"),
    [
        ("heterogeneity", {}),
        ("heterogeneity", {"gain": 4}),
        ("noise", {}),
        ("noise", {"gain": 4}),
    ],
)
def test_approaches_the_reduced_model_realization_by_realization(source, network):
    sizes = np.array([0.04, 0.02, 0.01])
    keys = network | {source: sizes, "threshold": 0.2, "strength": 1, "rate": 0.5}
    run = simulated(model=["reduced", "field"], **keys, realizations=40, trajectories=40)
    reduced, field = run.paths.reshape(2, len(sizes), -1)
    relative = (reduced - field).std(axis=1) / reduced.std(axis=1)
    assert relative[-1] < 0.03
    assert np.polyfit(np.log(sizes), np.log(relative), 1)[0] == pytest.approx(1, abs=0.15)


def test_several_harmonics_drift_as_the_reduced_model_says():
    """The first mode's phase is offset by the bump's change of shape, but not its speed."""
    keys = {"kernel": SEVERAL, "threshold": 0.2, "heterogeneity": 1e-5, "duration": 40, "times": 3}
    run = simulated(model=["reduced", "field"], **keys, realizations=10, trajectories=10)
    reduced, field = run.paths[..., 2] - run.paths[..., 1]
    assert abs(field - reduced).max() < 1e-3 * abs(reduced).max()


def test_speed_under_asymmetry():
    run = simulated(model="field", threshold=0.5, asymmetry=0.3, velocity=0.2, duration=60, times=7)
    speed = 0.2 - (run.mean[0, -1] - run.mean[0, -2]) / 10
    assert speed == pytest.approx((0.2 + np.sin(0.3)) / np.cos(0.3), rel=1e-9)


@pytest.mark.parametrize("using", KERNELS)
@pytest.mark.parametrize("network", [{}, {"gain": 8}, {"kernel": SEVERAL}])
def test_a_dead_bump_is_counted_and_finite(network, using):
    """Where w_u is near −1, a threshold near the top leaves the bump too little drive."""
    keys = network | {"model": "field", "threshold": 0.7, "profile": {"cos": {1: -1}}}
    run = simulated(using, **keys, heterogeneity=[0.01, 0.9], duration=15, dt=0.1, realizations=2)
    assert run.diverged.tolist() == [0, 2]
    assert run.mean_abs[1, -1] == 1e12
    assert run.log_error[1] == pytest.approx(0.5 * np.log(1e24 * 15))
