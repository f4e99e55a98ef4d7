"""The paper's model, written as equations, against the built-in one on the same draws."""

import numpy as np
import pytest

from hpcnav import Job, kernels
from support.equations import PAPERS_LAW, model, solved

FEEDBACK = {"strength": [0.5, 2], "decay": [0.3, 1]}
WORLD = {
    "realizations": 20,
    "duration": 6.02,
    "motion": {"velocity": 0.7, "wander": 0.2},
    "cues": {"interval": 0.83, "rate": 0.4, "cue_noise": 0.05, "miss_probability": 0.2},
    "output": {"times": 12, "trajectories": 20, "observe": {"where": "estimate"}},
}
NETWORK = {"heterogeneity": 0.1, "noise": 0.1, "asymmetry": 0.02, "threshold": 0.2}
NETWORKS = {
    "reduced": NETWORK,
    "field": NETWORK | {"model": "field"},
    "field of harmonics": NETWORK | {"model": "field", "kernel": {1: 1, 2: 0.3}},
}


def both(network, *overrides, using="compiled"):
    """The paper's law through `drive`, and built in."""
    own = model(PAPERS_LAW, parameters=FEEDBACK, network=network, **WORLD)
    built_in = Job.load(WORLD | {"network": network, "control": FEEDBACK})
    return [solved(job, *overrides, using=using) for job in (own, built_in)]


def assert_same(own, built_in, names):
    for name in names:
        np.testing.assert_allclose(
            getattr(own, name), getattr(built_in, name), rtol=0, atol=1e-9, err_msg=name
        )


@pytest.mark.slow
@pytest.mark.parametrize("using", kernels.KERNELS)
@pytest.mark.parametrize("network", NETWORKS)
def test_eulers_method_gives_the_same_through_drive(network, using):
    own, built_in = both(NETWORKS[network], "scheme=euler", using=using)
    assert built_in.error_variance[:, -1].min() > 1e-3
    assert_same(own, built_in, ["error_trajectories", "log_error_samples", "where_mean"])


@pytest.mark.parametrize("network", ["reduced", "field"])
def test_the_default_schemes_close_in_on_each_other_through_drive(network):
    gaps = []
    for dt in (0.05, 0.005):
        own, built_in = both(NETWORKS[network], f"dt={dt}", "output.times=2")
        gaps.append(abs(own.error_trajectories - built_in.error_trajectories).max())
    assert gaps[1] < gaps[0] / 10 < 1e-3


def test_the_bundled_equations_are_fig_7b():
    keys = ("realizations=30", "output.trajectories=30", "output.times=101", "scheme=euler")
    own, built_in = (solved(name, *keys) for name in ("reduced_as_equations", "fig7B"))
    assert own.diverged.tolist() == built_in.diverged.tolist()
    assert_same(own, built_in, ["log_error_samples"])
    np.testing.assert_allclose(own.error_trajectories, built_in.error_trajectories, 1e-6, 1e-9)


def test_the_bundled_equations_are_close_to_fig_7b_by_default():
    own, built_in = (solved(name, "realizations=30") for name in ("reduced_as_equations", "fig7B"))
    stable = built_in.log_error < 0
    assert stable.sum() > 500
    assert abs(own.log_error - built_in.log_error)[stable].max() < 0.01


def test_xi_is_the_papers_noise():
    """At θ = 0, √D = ε/2."""
    equations = {
        "start": "estimate = position\npush = 0",
        "flow": "destimate/dt = velocity + push + 0.1 / 2 * xi\n" + PAPERS_LAW["flow"],
        "on_cue": PAPERS_LAW["on_cue"],
    }
    own = solved(model(equations, parameters=FEEDBACK, **WORLD), "scheme=euler")
    built_in = solved(WORLD | {"network": {"noise": 0.1}, "control": FEEDBACK}, "scheme=euler")
    # Between steps, each draws its own bridge.
    own.end, built_in.end = own.error_trajectories[..., -1], built_in.error_trajectories[..., -1]
    assert_same(own, built_in, ["end", "log_error_samples"])


@pytest.mark.parametrize("using", kernels.KERNELS)
def test_observing_the_papers_model(using):
    """A constant drift φ gives r = −φt until the one cue, whose control then fades."""
    observe = {"push": "control", "lag": "position - estimate", "square": "error^2", "when": "t"}
    job = {
        "realizations": 1,
        "duration": 3,
        "network": {"asymmetry": 0.1},
        "motion": {"velocity": 0.5},
        "control": {"strength": 2, "decay": 0.7},
        "cues": {"cue_times": [1.03]},
        "output": {"times": 8, "observe": observe},
    }
    run = solved(job, using=using)
    push = np.where(run.time > 1.03, 2 * -0.103 * np.exp(-(run.time - 1.03) / 0.7), 0)
    np.testing.assert_allclose(run.push_mean[0], push, atol=1e-12)
    np.testing.assert_allclose(run.lag_mean, run.mean_error, atol=1e-12)
    np.testing.assert_allclose(run.square_mean, run.mean_error**2)
    np.testing.assert_allclose(run.when_mean[0], run.time)


@pytest.mark.parametrize("using", kernels.KERNELS)
def test_observing_continuous_feedback(using):
    job = {
        "realizations": 5,
        "duration": 2,
        "network": {"model": "field", "noise": 0.1},
        "control": {"feedback": "continuous", "strength": 2},
        "output": {"times": 8, "observe": {"push": "control"}},
    }
    run = solved(job, using=using)
    np.testing.assert_allclose(run.push_mean, 2 * run.mean_error, atol=1e-12)
    np.testing.assert_allclose(run.push_variance, 4 * run.error_variance, atol=1e-12)
