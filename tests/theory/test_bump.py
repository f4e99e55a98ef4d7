"""The bump against reference values, closed forms, and the field simulated on a grid."""

from math import inf

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hpcnav import InputError, theory
from hpcnav.theory.bump import solve_bump

MEXICAN_HAT = {0: -0.1, 1: 1.0, 2: 0.3}
X = np.linspace(-np.pi, np.pi, 512, endpoint=False)


def relax(u, threshold, gain, connectivity, *, weight=1.0, drive=0.0, duration=60.0):
    """Euler steps of u′ = −u + w₀ ∗ (weight · f(u)) + drive, on the grid X."""
    w = sum(size * np.cos(k * (X - X[0])) for k, size in connectivity.items())
    spectrum = np.fft.rfft(w) * (X[1] - X[0])
    for _ in range(round(duration / 0.05)):
        rate = (1 + np.tanh(gain * (u - threshold) / 2)) / 2
        u = u + 0.05 * (np.fft.irfft(spectrum * np.fft.rfft(weight * rate)) - u + drive)
    return u


def speed(u, *network, **perturbation):
    """The bump's speed once the perturbation has reshaped it."""
    settled = relax(u, *network, **perturbation, duration=30)
    later = relax(settled, *network, **perturbation, duration=10)
    return np.angle((later @ np.exp(1j * X)) / (settled @ np.exp(1j * X))) / 10


@pytest.mark.parametrize(
    ("gain", "coefficients", "diffusion"),
    [
        (inf, [-0.6885453716, -0.6599319657, -0.0994936153, 0.2479727863], 0.2525512861),
        (4, [-0.71048288, -0.62780766], 0.26896192),
    ],
)
def test_reference_coefficients(gain, coefficients, diffusion):
    network = {"threshold": 0.2, "gain": gain}
    harmonics = np.arange(len(coefficients)) + 1
    assert theory.drift_coefficient(harmonics, **network) == pytest.approx(coefficients, abs=1e-8)
    assert theory.diffusion_coefficient(1, **network) == pytest.approx(diffusion, abs=1e-8)


def test_reference_amplitude():
    assert theory.bump_profile(0, threshold=0.2, gain=4) == pytest.approx(1.92821121, abs=1e-8)


@given(st.floats(-0.999, 0.999))
def test_closed_forms_of_the_cosine_step_network(threshold):
    a, n = (np.pi - np.arcsin(threshold)) / 2, np.array([2, 3, 8, 40])
    first = (np.sin(a) * np.cos(a) - a) / (2 * np.sin(a))
    higher = (n * np.cos(n * a) - np.sin(n * a) / np.tan(a)) / (n**2 - 1)
    computed = [
        theory.bump_half_width(threshold=threshold),
        theory.bump_profile(0.3, threshold=threshold),
        theory.diffusion_coefficient(0.5, threshold=threshold),
        *theory.drift_coefficient([1, *n], threshold=threshold),
    ]
    exact = [a, 2 * np.sin(a) * np.cos(0.3), 1 / (16 * np.sin(a) ** 2), first, *higher]
    assert computed == pytest.approx(exact, abs=1e-12)


@pytest.mark.parametrize("gain", [1e2, 1e3, 1e5, 5e6, 1e300])
def test_a_steep_sigmoid_tends_to_the_step(gain):
    sigmoid, step = solve_bump(0.3, gain, MEXICAN_HAT), solve_bump(0.3, inf, MEXICAN_HAT)
    close = {"abs": 10 * (1 / gain) ** 2 + 1e-9}
    assert sigmoid.modes == pytest.approx(step.modes, **close)
    assert sigmoid.drift_coefficients(4) == pytest.approx(step.drift_coefficients(4), **close)
    assert sigmoid.noise_response(3) == pytest.approx(step.noise_response(3), **close)


@pytest.mark.parametrize("n", [1, 2, 3])
def test_coefficients_of_a_general_connectivity_predict_the_fields_motion(n):
    network, small = (0.3, 6.0, MEXICAN_HAT), 1e-5
    bump = solve_bump(*network)
    u = bump.profile(X)
    drift = theory.drift(
        0, heterogeneity=small, profile={"sin": {n: 1}}, threshold=0.3, gain=6, kernel=MEXICAN_HAT
    )
    assert speed(u, *network, weight=1 + small * np.sin(n * X)) == pytest.approx(drift, rel=1e-3)
    pushed = speed(u, *network, drive=small * np.sin(n * X))
    assert pushed == pytest.approx(small * bump.noise_response(n)[-1], rel=1e-3)


@pytest.mark.slow
def test_every_accepted_bump_recovers_from_a_kick_and_no_refused_network_holds_one():
    random = np.random.default_rng(1)
    accepted = 0
    for _ in range(40):
        connectivity = {0: random.uniform(-0.6, 0.2), 1: 1.0}
        connectivity |= {k: random.uniform(-0.5, 1.2) for k in (2, 3)}
        network = (random.uniform(-0.5, 1), random.uniform(2, 10), connectivity)
        kick = 1e-3 * random.standard_normal(X.size)
        try:
            bump = solve_bump(*network)
        except InputError:
            u = relax(2 * np.cos(X) + kick, *network, duration=200)
            assert np.ptp(u) < 1e-2 or np.count_nonzero(np.diff(u > network[0])) > 2, network
        else:
            accepted += 1
            u = relax(bump.profile(X) + kick, *network, duration=200)
            sizes = np.abs(np.fft.rfft(u)[1:4]) * 2 / X.size
            assert sizes == pytest.approx(np.abs(bump.modes[1:]), abs=1e-4), network
    assert 10 <= accepted <= 35


def test_a_sigmoid_bump_is_born_at_a_gain_of_four_over_pi():
    assert 0 < theory.bump_profile(0, gain=1.001 * 4 / np.pi) < 0.2
    with pytest.raises(InputError, match="flattens out; raise the gain"):
        theory.bump_profile(0, gain=0.999 * 4 / np.pi)


@pytest.mark.parametrize(
    ("threshold", "gain", "connectivity", "reason"),
    [
        (1, inf, {1: 1}, "choose one between -1 and 1"),
        (-1.5, inf, {1: 1}, "choose one between -1 and 1"),
        (1.2, 30, {1: 1}, "lower the threshold"),
        (-1.2, 30, {1: 1}, "raise the threshold"),
        (0, inf, {0: 2, 1: 1}, "nowhere negative"),
        (0, inf, {1: 1, 2: 3}, "several regions"),
        (0, 5, {1: 1, 2: 3}, "several regions"),
        (0, inf, {2: 1}, "phase of harmonic 1"),
        (0, inf, {}, "phase of harmonic 1"),
        (0, -1, {1: 1}, "gain must be above 0"),
        (np.nan, inf, {1: 1}, "must be finite"),
    ],
)
def test_a_network_with_no_stable_bump_is_refused_with_the_reason(
    threshold, gain, connectivity, reason
):
    with pytest.raises(InputError, match=reason):
        solve_bump(threshold, gain, connectivity)


def test_a_coefficient_does_not_depend_on_how_many_are_asked_for():
    bump = solve_bump(0.3, 6, MEXICAN_HAT)
    assert bump.drift_coefficients(2).tolist() == bump.drift_coefficients(9)[:2].tolist()


def test_networks_broadcast():
    thresholds, gains = [0.5, 0, 0.5], [inf, 4]
    table = theory.drift_coefficient(
        [1, 2], threshold=np.reshape(thresholds, (3, 1, 1)), gain=np.reshape(gains, (2, 1))
    )
    assert table.tolist() == [
        [solve_bump(threshold, gain, {1: 1}).drift_coefficients(2).tolist() for gain in gains]
        for threshold in thresholds
    ]


def test_uniform_noise_does_not_move_the_bump():
    assert theory.diffusion_coefficient(1, noise_correlation={0: 1}) == 0
    assert theory.diffusion_coefficient(1, noise_correlation={0: 1, 1: 2, 3: 4}) == pytest.approx(
        6 / 4
    )


def test_the_drift_runs_down_the_potential():
    network = {"heterogeneity": 0.3, "profile": {"cos": {1: 0.5, 4: 1}, "sin": {2: -1}}}
    above, below = (
        theory.potential(X + h, velocity=0.1, asymmetry=0.02, **network) for h in (1e-5, -1e-5)
    )
    assert (below - above) / 2e-5 == pytest.approx(theory.drift(X, **network) + 0.12, abs=1e-8)
