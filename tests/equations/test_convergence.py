"""Both schemes have their order, and noise is read as Itô reads it."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from hpcnav import Job
from support.equations import PAPERS_LAW, assert_normal_variance, assert_within, model, solved

ORDERS = pytest.mark.parametrize(("scheme", "order"), [("euler", 1), ("midpoint", 2)])
STEPS = 0.1 / 2 ** np.arange(6)
END = 4.0
PENDULUM = {
    "start": "angle = 1\nspin = 0",
    "flow": "dangle/dt = spin + 0.2 * position\ndspin/dt = cos(2 * t) - sin(angle)",
    "on_cue": "spin += 0.5 * (cue - angle)",
    "error": "angle",
}


def fitted_order(job, scheme, exact_error, exact_log_error):
    """Of the worst error along the path, between steps too; and of R."""
    runs = [solved(job, f"scheme={scheme}", f"dt={dt}") for dt in STEPS]
    misses = [
        (abs(run.mean_error - exact_error).max(), abs(run.log_error - exact_log_error).max())
        for run in runs
    ]
    return np.polyfit(np.log(STEPS), np.log(misses), 1)[0]


def pendulum(cue_times, times):
    """Its angle at the times, and its R, by scipy."""

    def rates(t, state):
        angle, spin, _ = state
        return spin + 0.2 * 0.5 * t, np.cos(2 * t) - np.sin(angle), angle**2

    state, angles = np.array([1.0, 0, 0]), np.empty(len(times))
    for span in zip([0, *cue_times], [*cue_times, END], strict=True):
        path = solve_ivp(rates, span, state, "DOP853", dense_output=True, rtol=1e-12, atol=1e-12)
        angles[times >= span[0]] = path.sol(times[times >= span[0]])[0]
        state = path.y[:, -1] + [0, 0.5 * (0.5 * span[1] - path.y[0, -1]), 0]
    return angles, 0.5 * np.log(state[2])


# A third of a step of 0.1 stays a third or two thirds of one as the step is halved.
@pytest.mark.parametrize("cue_times", [[], [0.7 + 1 / 30, 1.5 + 2 / 30, 2.9 + 1 / 30]])
@ORDERS
def test_the_order_of_a_plain_model(scheme, order, cue_times):
    cues = {"cue_times": cue_times} if cue_times else {}
    job = model(PENDULUM, duration=END, motion={"velocity": 0.5}, cues=cues, output={"times": 14})
    exact = pendulum(cue_times, np.linspace(0, END, 14))
    assert fitted_order(job, scheme, *exact) == pytest.approx(order, abs=0.15)


@pytest.mark.slow
@pytest.mark.parametrize("network", ["reduced", "field"])
@pytest.mark.parametrize("feedback", ["discrete", "continuous"])
@ORDERS
def test_the_order_with_a_drive(scheme, order, feedback, network):
    """Against the built-in feedback, whose scheme is another, at a far finer step."""
    shared = {
        "realizations": 1,
        "duration": END,
        "network": {"model": network, "heterogeneity": 0.3, "profile": {"cos": {1: 1, 2: 1}}},
        "motion": {"velocity": 0.7},
        "cues": {"cue_times": [0.7 + 1 / 30, 1.5 + 2 / 30, 2.9 + 1 / 30]},
        "output": {"times": 14},
    }
    gains = {"strength": 1.5, "decay": 0.6}
    exact = solved(Job.load(shared | {"control": gains | {"feedback": feedback}}), "dt=0.0001")
    continuous = {"drive": "velocity + strength * (position - estimate)"}
    job = model(PAPERS_LAW if feedback == "discrete" else continuous, parameters=gains, **shared)
    fitted = fitted_order(job, scheme, exact.mean_error, exact.log_error)
    assert fitted == pytest.approx(order, abs=0.15)


@ORDERS
def test_the_weak_order_with_additive_noise(scheme, order):
    """A free walk on the same noise tells the variance exactly, free of sampling error.

    A linear scheme gives r = Σ wₖ ΔWₖ. Regression on the walk's steps finds the wₖ.
    """
    steps, misses = np.array([0.2, 0.1, 0.05, 0.025]), []
    for dt in steps:
        count = round(1 / dt)
        job = model(
            {"start": "r = 0", "flow": "dr/dt = -pull * r + xi", "error": "r"},
            parameters={"pull": [0, 1]},
            output={"times": count + 1, "trajectories": 100},
            realizations=100,
            duration=1,
        )
        walk, held = solved(job, f"scheme={scheme}", f"dt={dt}").error_trajectories
        weights = np.linalg.lstsq(np.diff(walk), held[:, -1])[0]
        misses.append(abs(dt * weights @ weights - (1 - np.exp(-2)) / 2))
    assert np.polyfit(np.log(steps), np.log(misses), 1)[0] == pytest.approx(order, abs=0.15)


@pytest.mark.parametrize("scheme", ["euler", "midpoint"])
def test_noise_is_itos(scheme):
    """∫W dW has the mean 0, and dx = x dW keeps its mean. Stratonovich gives t/2 and e^(t/2)."""
    equations = {
        "start": "walk = 0\narea = 0\nsize = 1",
        "flow": "dwalk/dt = xi\ndarea/dt = walk * xi\ndsize/dt = size * xi",
        "error": "area",
    }
    output = {"times": 2, "observe": {"size": "size", "lemma": "walk^2 - 2 * area"}}
    job = model(equations, realizations=10000, duration=1, cues={"rate": 5}, output=output)
    run = solved(job, f"scheme={scheme}", "dt=0.02")
    for mean, variance, ito, stratonovich in [
        (run.mean_error, run.error_variance, 0, 0.5),
        (run.size_mean, run.size_variance, 1, np.exp(0.5)),
        (run.lemma_mean, run.lemma_variance, 1, 0),
    ]:
        standard_error = np.sqrt(variance[0, -1] / 10000)
        assert_within(mean[0, -1], ito, standard_error)
        assert abs(mean[0, -1] - stratonovich) > 30 * standard_error


@pytest.mark.parametrize("cues", [{}, {"rate": 3}])
@pytest.mark.parametrize("scheme", ["euler", "midpoint"])
def test_samples_between_steps_have_the_noises_variance(scheme, cues):
    """One name is one noise wherever it stands, and two are independent."""
    equations = {
        "start": "a = 0\nb = 0\nc = 0",
        "flow": "kick = 2 * xi\nda/dt = kick\ndb/dt = 1 - xi\ndc/dt = xi + xi_2",
        "error": "a",
    }
    output = {"times": 14, "observe": {"none": "a + 2 * b", "other": "c + b", "both": "c"}}
    run = solved(model(equations, realizations=8000, dt=1, scheme=scheme, cues=cues, output=output))
    time = run.time[1:]
    assert_normal_variance(run.error_variance[0, 1:], 4 * time, 8000)
    assert_normal_variance(run.other_variance[0, 1:], time, 8000)
    assert_normal_variance(run.both_variance[0, 1:], 2 * time, 8000)
    np.testing.assert_allclose(run.none_mean[0], 2 * run.time, atol=1e-12)
    assert run.none_variance.max() < 1e-25


def test_samples_between_steps_have_the_networks_variance_too():
    """At θ = 0, D = ε²/4."""
    equations = {"start": "a = 0", "flow": "da/dt = xi", "drive": "0", "error": "a + estimate"}
    job = model(equations, realizations=8000, dt=1, network={"noise": 2}, output={"times": 14})
    run = solved(job)
    assert_normal_variance(run.error_variance[0, 1:], 2 * run.time[1:], 8000)


def test_the_squared_error_holds_the_noise_within_steps():
    """⟨∫W² dt⟩ = T²/2, even in two steps."""
    walk = {"start": "r = 0", "flow": "dr/dt = xi", "error": "r"}
    squares = np.exp(2 * solved(model(walk, realizations=8000, dt=1)).log_error_samples)
    assert_within(squares.mean(), 2, squares.std() / np.sqrt(8000))
