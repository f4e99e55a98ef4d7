"""The schemes against scipy's adaptive solver, on equations written out afresh."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad, solve_ivp

from hpcnav.dynamics.feedback.midpoint import curve
from support.simulating import simulated

SIGMA, VELOCITY, PHI = 0.3, 0.4, 0.05
NETWORK = {
    "heterogeneity": SIGMA,
    "profile": {"cos": {1: 1.0}, "sin": {2: -0.7}},
    "asymmetry": PHI,
    "velocity": VELOCITY,
}


def drift(position):
    """At θ = 0, C₁ = −π/4 and C₂ = −2/3."""
    return PHI + SIGMA * (-np.pi / 4 * np.sin(position) - 2 / 3 * 0.7 * np.cos(2 * position))


def exact(times, strength, decay=1.0, cues=(), feedback="discrete"):
    """r at `times`, and R."""

    def rates(t, y):
        error, control, _ = y
        push = strength * error if feedback == "continuous" else control
        return [-drift(VELOCITY * t - error) - push, -control / decay, error**2]

    state, errors = np.zeros(3), np.zeros(len(times))
    for start, stop in zip([0, *cues], [*cues, times[-1]], strict=True):
        state[1] += strength * state[0]
        if stop > start:
            solution = solve_ivp(
                rates, (start, stop), state, "LSODA", dense_output=True, rtol=1e-11, atol=1e-15
            )
            state, inside = solution.y[:, -1], (times > start) & (times <= stop)
            errors[inside] = [solution.sol(t)[0] for t in times[inside]]
    return errors, 0.5 * np.log(state[2])


def misses(dt, cues=(), scheme="midpoint", duration=10.0, **control):
    """The largest error in r, relative to the largest r, and the error in R."""
    cued = {"cue_times": list(cues)} if len(cues) else {}
    run = simulated(dt=dt, scheme=scheme, duration=duration, times=38, **NETWORK, **control, **cued)
    errors, log_error = exact(run.time, cues=cues, **control)
    return abs(run.mean[0] - errors).max() / abs(errors).max(), abs(run.log_error[0] - log_error)


UNEVEN_CUES = np.arange(1, 8) * 1.3137
CONTROLS = {
    "none": {"strength": 0},
    "discrete": {"strength": 1.5, "decay": 0.6, "cues": UNEVEN_CUES},
    "continuous": {"strength": 1.5, "feedback": "continuous"},
}


@pytest.mark.parametrize(("scheme", "order"), [("midpoint", 2), ("euler", 1)])
@pytest.mark.parametrize("name", CONTROLS)
def test_order_of_convergence(name, scheme, order):
    steps = 0.05 / 2.0 ** np.arange(6)
    control = dict(CONTROLS[name])
    if scheme == "euler" and "cues" in control:
        control["cues"] = np.arange(1.0, 10)  # off the steps, its error is erratic
    slopes = np.polyfit(
        np.log(steps), np.log([misses(dt, scheme=scheme, **control) for dt in steps]), 1
    )
    assert slopes[0] == pytest.approx([order, order], abs=0.15)


HARD = {
    "decay far below dt": {"strength": 900, "decay": 1e-3, "cues": UNEVEN_CUES},
    "decay far below dt, cues on steps": {
        "strength": 9e5,
        "decay": 1e-6,
        "cues": np.arange(1.0, 10),
    },
    "decay near dt": {"strength": 30, "decay": 0.04, "cues": UNEVEN_CUES},
    "long decay": {"strength": 0.3, "decay": 1e9, "cues": UNEVEN_CUES},
    "several cues in a step": {"strength": 0.2, "decay": 0.1, "cues": np.arange(1, 700) * 0.0141},
    "duration off the steps": {"strength": 1, "cues": UNEVEN_CUES, "duration": 9.9777},
    "λ·dt = 5": {"strength": 100, "feedback": "continuous"},
    "λ·dt = 50,000": {"strength": 1e6, "feedback": "continuous", "duration": 9.9777},
}


@pytest.mark.parametrize("name", HARD)
def test_default_scheme_stays_right(name):
    error, log_error = misses(0.05, **HARD[name])
    assert error < 1e-3
    assert log_error < 1e-3


@settings(max_examples=30)
@given(
    dt=st.floats(0.01, 3),
    decay=st.floats(-5, 2).map(lambda power: 10**power),
    gain=st.floats(0.1, 1.5),
    interval=st.floats(0.3, 4),
)
def test_a_constant_drift_is_exact_at_any_step(dt, decay, gain, interval):
    strength = gain / min(decay, 1)
    run = simulated(
        asymmetry=0.1, dt=dt, decay=decay, strength=strength, interval=interval, times=8
    )
    kicks = []

    def error(t):
        pulls = (r * -np.expm1(-(t - cue) / decay) for cue, r in kicks if cue < t)
        return -0.1 * t - strength * decay * sum(pulls)

    for cue in np.arange(interval, 10, interval):
        kicks.append((cue, error(cue)))
    corners = [t for cue, _ in kicks for t in (cue, cue + 30 * decay) if t < 10]
    squares = quad(lambda t: error(t) ** 2, 0, 10, points=corners, limit=2000, epsrel=1e-10)[0]
    np.testing.assert_allclose(run.mean[0], [error(t) for t in run.time], rtol=1e-8, atol=1e-9)
    assert run.log_error[0] == pytest.approx(0.5 * np.log(squares), abs=1e-7)


@pytest.mark.parametrize("z", [1e-9, 1e-3, 0.5, 1 - 1e-9, 1, 3, 50, 1e4])
def test_the_curve_matches_quadrature(z):
    def shape(u):
        return -np.expm1(-z * u) / z

    def integral(function):
        return quad(function, 0, 1, points=[min(0.5, 30 / z)], epsabs=0, epsrel=1e-12)[0]

    mean = integral(shape)
    slope = 12 * integral(lambda u: (u - 0.5) * (shape(u) - mean))
    square = integral(lambda u: shape(u) ** 2)
    found = curve(np.float64(z))
    assert found[:4] == pytest.approx([np.exp(-z), shape(1), mean, slope], rel=1e-11)
    assert found.scatter == pytest.approx(square - mean**2 - slope**2 / 12, abs=1e-12 * square)


def test_euler_is_the_textbook_recursion():
    dt, strength, decay = 0.1, 1.2, 0.7
    position = control = squares = 0
    for step in range(100):
        error = VELOCITY * step * dt - position
        control += strength * error * (step in (13, 25, 38, 50, 63, 75, 88))  # after 1.25, 2.5, …
        position += dt * (drift(position) + VELOCITY + control)
        control -= dt * control / decay
        squares += dt * error**2
    run = simulated(scheme="euler", dt=dt, strength=strength, decay=decay, interval=1.25, **NETWORK)
    assert run.mean[0, -1] == pytest.approx(10 * VELOCITY - position, abs=1e-11)
    assert run.log_error[0] == pytest.approx(0.5 * np.log(squares), abs=1e-11)


@pytest.mark.parametrize(
    "control",
    [
        {"feedback": "continuous", "strength": 1},
        {"feedback": "continuous", "strength": 200},
        {"strength": 1000, "decay": 1e-3, "interval": 0.13},
    ],
)
def test_noise_is_right_between_long_steps(control):
    """Var r and ⟨∫r²⟩, with samples and cues inside steps far longer than the feedback's time."""
    n, diffusion = 20_000, 0.2**2 / 4
    run = simulated(noise=0.2, dt=0.3, duration=2, times=14, realizations=n, **control)

    def variance(t):
        if "feedback" in control:
            return diffusion * -np.expm1(-2 * control["strength"] * t) / (2 * control["strength"])
        since = t % 0.13  # λτ = 1, so each cue takes away the error that it saw
        return diffusion * (since + (t > 0.13) * 0.13 * np.exp(-2 * since / 1e-3))

    expected = variance(run.time[1:])
    assert np.all(abs(run.variance[0, 1:] / expected - 1) < 4 * np.sqrt(2 / n))
    squares, fine = np.exp(2 * run.samples[0]), (np.arange(400_000) + 0.5) / 200_000
    assert abs(squares.mean() - 2 * variance(fine).mean()) < 4 * squares.std() / np.sqrt(n)


def test_sample_times_do_not_change_the_results():
    keys = NETWORK | {"noise": 0.1, "strength": 1, "rate": 2, "realizations": 50}
    few, many = simulated(times=2, **keys), simulated(times=778, **keys)
    assert np.array_equal(few.samples, many.samples)
    assert few.mean[0, -1] == many.mean[0, -1]


def test_wrap_takes_the_shortest_arc():
    drifting = simulated(asymmetry=1, duration=4 * np.pi, dt=0.01, times=13, wrap=True, interval=1)
    np.testing.assert_allclose(
        np.exp(1j * drifting.mean[0]), np.exp(-1j * drifting.time), atol=1e-9
    )
    assert abs(drifting.mean).max() <= np.pi + 1e-12
    assert drifting.log_error[0] == pytest.approx(0.5 * np.log(4 * np.pi**3 / 3), abs=1e-3)
    # At r = −4 the short way is forward: half of it, 2π − 4, is closed from that side.
    cued = simulated(asymmetry=1, duration=4.5, strength=500, decay=1e-3, cue_times=[4], wrap=True)
    assert cued.mean[0, -1] == pytest.approx((2 * np.pi - 4) / 2 - 0.5)
