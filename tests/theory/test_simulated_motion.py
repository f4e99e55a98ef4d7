"""Sweeps without noise against the exact results."""

import numpy as np
import pytest
import xarray as xr

import hpcnav
from hpcnav import theory

BOTH = ["reduced", "field"]


def error(duration, times=41, dt=0.05, **tables):
    """r(t) of one realization."""
    job = {"realizations": 1, "duration": duration, "dt": dt, "output": {"times": times}}
    return hpcnav.run(job | tables).mean_error


def exact(function, *arguments, **keywords):
    """A theory function, evaluated on labelled arrays."""

    def call(*values):
        named = dict(zip(keywords, values[len(arguments) :], strict=True))
        return function(*values[: len(arguments)], **named)

    return xr.apply_ufunc(call, *arguments, *keywords.values())


def test_asymmetry_under_continuous_feedback():
    control = {"feedback": "continuous", "strength": [0.1, 1, 100]}
    r = error(10, network={"asymmetry": 0.1}, motion={"velocity": 0.1}, control=control)
    assert abs(r + 0.1 / r.strength * (1 - np.exp(-r.strength * r.time))).max() < 1e-12


def test_asymmetry_under_periodic_cues_at_all_times():
    r = error(
        20,
        times=98,
        network={"asymmetry": 0.1},
        control={"strength": [0, 0.5, 1], "decay": [1e-3, 1, 2]},
        cues={"interval": [0.013, 1, 1.77]},
    )
    loop = {key: r[key] for key in ("strength", "decay", "interval")}
    assert abs(r - exact(theory.mean_error, r.time, asymmetry=0.1, **loop)).max() < 1e-10


def test_the_error_at_the_cues_tends_to_its_fixed_point():
    r = error(
        200,
        network={"model": BOTH, "asymmetry": 0.1, "threshold": 0.5},
        motion={"velocity": 0.1},
        control={"strength": [0.5, 2], "decay": [1, 2]},
        cues={"interval": [1, 2]},
    ).isel(time=-1)
    # The field's bump keeps pace when (v + v_c + sin φ)/cos φ = v, on average.
    offset = xr.DataArray([0.1, np.sin(0.1) + 0.1 * (1 - np.cos(0.1))], {"model": BOTH})
    miss = abs(r + offset * r.interval / (r.strength * r.decay))
    assert miss.sel(model="reduced").max() < 1e-12
    assert miss.sel(model="field").max() < 1e-4


@pytest.mark.parametrize(("model", "tolerance"), [("reduced", 1e-4), ("field", 1e-3)])
@pytest.mark.parametrize(("decay", "interval"), [(1, 1), (0.02, 1.01), (3, 2)])
def test_the_onset_of_instability(model, tolerance, decay, interval):
    critical = float(theory.critical_strength(decay=decay, interval=interval))
    r = error(
        6000 * interval,
        times=7,
        network={"model": model, "asymmetry": 1e-6},
        control={
            "strength": [critical * (1 - tolerance), critical * (1 + tolerance)],
            "decay": decay,
        },
        cues={"interval": interval},
    )
    steady = -1e-6 * interval / (r.strength * decay)
    below, above = abs(r - steady).transpose("strength", "time").to_numpy()
    assert below[2] < 0.9 * below[1]
    assert above[2] > 1.1 * above[1]


def test_an_unstable_error_grows_at_the_growth_rate():
    r = error(60, 4, network={"asymmetry": 0.1}, control={"strength": 4.5}, cues={"interval": 1})
    swing = abs(r + 0.1 / 4.5).to_numpy()
    assert np.log(swing[3] / swing[2]) / 20 == pytest.approx(
        theory.growth_rate(strength=4.5, interval=1), rel=1e-6
    )


@pytest.mark.parametrize(
    "network", [{}, {"gain": 5}, {"kernel": {0: -0.1, 1: 1.0, 2: 0.3}}], ids=str
)
def test_the_trajectory_under_one_harmonic(network):
    network = network | {"threshold": 0.5}
    r = error(
        60,
        dt=0.005,
        network=network | {"heterogeneity": [0, 0.5, 1, 3], "profile": {"cos": {4: 1}}},
        motion={"velocity": [0.1, -0.1]},
    )
    position = exact(
        lambda time, **axes: theory.trajectory(time, harmonic=4, **axes, **network),
        r.time,
        velocity=r.velocity,
        heterogeneity=r.heterogeneity,
    )
    assert abs(r.velocity * r.time - r - position).max() < 2e-5


def test_mean_speed_and_pinning():
    case = {"velocity": 0.1, "harmonic": 4, "threshold": 0.5}
    sigma = theory.pinning_heterogeneity(**case) * np.array([0.5, 0.9, 0.995, 1.005, 1.5])
    network = {"threshold": 0.5, "heterogeneity": sigma.tolist(), "profile": {"cos": {4: 1}}}
    position = 2000 - error(20_000, network=network, motion={"velocity": 0.1})[:, -1].to_numpy()
    # The bump is never further than one period of the heterogeneity from its mean motion.
    speed = theory.mean_speed(heterogeneity=sigma, **case)
    assert position == pytest.approx(20_000 * speed, abs=np.pi / 2)
    pinned = theory.pinned_position(heterogeneity=sigma[3:], **case)
    assert position[3:] == pytest.approx(pinned, abs=1e-6)


def test_strong_continuous_feedback_leaves_the_drift_over_lambda():
    network = {"heterogeneity": 0.1, "profile": {"cos": {1: 1}, "sin": {2: 1}}}
    r = error(
        40,
        network=network | {"asymmetry": 0.02},
        motion={"velocity": 0.15},
        control={"feedback": "continuous", "strength": 200},
    )[1:]
    assert abs(200 * r + theory.drift(0.15 * r.time, **network) + 0.02).max() < 5e-4


def test_frequent_brief_cues_act_as_continuous_feedback():
    control = {"strength": 20, "decay": 1e-4}
    r = error(5, network={"asymmetry": 0.1}, control=control, cues={"interval": 1e-3})
    continuous = theory.mean_error(r.time, asymmetry=0.1, strength=2, feedback="continuous")
    assert abs(r - continuous).max() < 1e-4


def test_the_fields_speed_under_asymmetry():
    network = {"model": "field", "asymmetry": [-0.3, 0.1, 0.5], "gain": [4, np.inf]}
    r = error(80, times=3, network=network, motion={"velocity": [0, 0.2]})
    speed = r.velocity - (r.isel(time=2) - r.isel(time=1)) / 40
    expected = exact(theory.field_speed, velocity=r.velocity, asymmetry=r.asymmetry)
    assert abs(speed - expected).max() < 1e-8
