"""The moment equations against closed forms, their limits, and an event-by-event simulation."""

from math import inf

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hpcnav import InputError, theory

scales = st.floats(-2, 2).map(lambda power: 10**power)
fractions = st.floats(0.01, 0.99)
misses = st.sampled_from([0, 0.3, 0.9])


def simulate(end, count, *, strength, decay, interval=inf, rate=0, **errors):
    """r(end) in `count` realizations, stepping exactly from cue to cue."""
    random = np.random.default_rng(0)
    t, r, control = np.zeros((3, count))
    clock = np.full(count, float(interval))
    while (t < end).any():
        wait = random.exponential(1 / rate, count) if rate else inf
        reached = np.minimum(np.minimum(t + wait, clock), end)
        span, t = reached - t, reached
        r -= errors["asymmetry"] * span - control * decay * np.expm1(-span / decay)
        r += np.sqrt(errors["diffusion"] * span) * random.standard_normal(count)
        seen = random.random(count) >= errors["miss_probability"]
        reported = r + errors["cue_noise"] * random.standard_normal(count)
        control = control * np.exp(-span / decay) + strength * seen * reported
        clock[t == clock] += interval
    return r


@pytest.mark.parametrize("cues", [{"interval": 2}, {"rate": 0.7}, {"interval": 3, "rate": 0.4}])
@pytest.mark.parametrize("end", [1.5, 6, 13.3])
def test_moments_match_a_simulation(cues, end):
    loop = {"strength": 0.6, "decay": 1.3, "asymmetry": 0.1, "miss_probability": 0.3, **cues}
    noises = {"diffusion": 0.02, "cue_noise": 0.25}
    r = simulate(end, 100_000, **loop, **noises)
    for samples, exact in [
        (r, theory.mean_error(end, **loop)),
        ((r - r.mean()) ** 2, theory.error_variance(end, **loop, **noises)),
    ]:
        assert abs(samples.mean() - exact) < 4 * samples.std() / np.sqrt(r.size)


@given(scales, scales, fractions, misses)
def test_steady_state_under_periodic_cues(decay, interval, fraction, p):
    cues = {"decay": decay, "interval": interval, "miss_probability": p}
    strength = fraction * theory.critical_strength(**cues)
    b, k, q = strength * decay, 1 - p, np.exp(-interval / decay)
    g = k * b * (1 - q)
    sources = 0.3 * interval * (1 - q**2 + 2 * q * k * b) + k * (b * 0.2) ** 2 * (1 - q**2)
    variance = theory.steady_variance(diffusion=0.3, cue_noise=0.2, strength=strength, **cues)
    assert variance == pytest.approx(sources / (g * ((2 - p * b) * (1 + q) - g)), rel=1e-7)
    mean = theory.steady_error(asymmetry=0.1, strength=strength, **cues)
    assert mean == pytest.approx(-0.1 * interval / (k * b), rel=1e-9)


@given(scales, scales, fractions, misses)
def test_steady_state_under_poisson_cues(decay, rate, fraction, p):
    b, seen = 2 * fraction, rate * (1 - p)
    loop = {"strength": b / decay, "decay": decay, "rate": rate, "miss_probability": p}
    exact = (0.3 * (1 + seen * b * decay) + seen * (b * 0.2) ** 2) / (seen * b * (2 - b))
    assert theory.steady_variance(diffusion=0.3, cue_noise=0.2, **loop) == pytest.approx(exact)
    assert theory.steady_error(asymmetry=0.1, **loop) == pytest.approx(-0.1 / (seen * b))


@pytest.mark.parametrize(("interval", "rate"), [(2, 0), (inf, 0.5), (2, 0.5)])
def test_the_moments_tend_to_their_steady_state(interval, rate):
    loop = {"strength": 1, "interval": interval, "rate": rate, "miss_probability": 0.2}
    loop["asymmetry"] = 0.1
    noises = {"diffusion": 0.01, "cue_noise": 0.1}
    assert theory.mean_error(2e9, **loop) == pytest.approx(theory.steady_error(**loop))
    assert theory.error_variance(2e9, **loop, **noises) == pytest.approx(
        theory.steady_variance(**loop, **noises)
    )


def test_before_the_second_cue():
    times, loop = np.linspace(0, 8, 17), {"diffusion": 0.3, "strength": 1.5, "decay": 0.7}
    assert theory.error_variance(times, interval=4, **loop) == pytest.approx(
        theory.first_cue_variance(times, cue_time=4, **loop)
    )


@pytest.mark.parametrize(
    "limit",
    [
        {"strength": 0},
        {"strength": 1e-14},
        {"strength": 0, "feedback": "continuous"},
        {"strength": 1e-300, "feedback": "continuous"},
        {"decay": 0},
        {"decay": 1e-14},
        {"interval": inf, "rate": 0},
        {"interval": 1e12, "rate": 1e-14},
        {"miss_probability": 1},
    ],
)
def test_every_way_to_lose_the_feedback_gives_free_drift_and_diffusion(limit):
    loop = {"strength": 1, "interval": 2, "rate": 0.5, "asymmetry": 0.1} | limit
    assert theory.mean_error(9, **loop) == pytest.approx(-0.9, rel=1e-10)
    assert theory.error_variance(9, diffusion=2, **loop) == pytest.approx(18, rel=1e-10)
    assert theory.steady_error(**loop) < -1e9
    assert theory.steady_variance(diffusion=2, **loop) > 1e9


def test_brief_cues_with_unit_gain_reset_the_error():
    loop = {"diffusion": 1, "strength": 1e12, "decay": 1e-12}
    assert theory.error_variance([3, 4.5, 39], interval=4, **loop) == pytest.approx([3, 0.5, 3])
    assert theory.error_variance(3, rate=0.5, **loop) == pytest.approx(2 * (1 - np.exp(-1.5)))


def test_frequent_brief_cues_act_as_continuous_feedback_of_strength_lambda_tau_over_interval():
    cues = {"strength": 200, "decay": 1e-8, "interval": 1e-6}
    continuous = {"strength": 2, "feedback": "continuous"}
    for loop in (cues, continuous):
        mean = theory.mean_error(0.7, asymmetry=0.1, **loop)
        assert mean == pytest.approx(-0.05 * (1 - np.exp(-1.4)), rel=1e-5)
        variance = theory.error_variance(0.7, diffusion=1, **loop)
        assert variance == pytest.approx((1 - np.exp(-2.8)) / 4, rel=1e-5)
        assert theory.steady_variance(diffusion=1, **loop) == pytest.approx(0.25, rel=1e-5)


def test_unstable_loops():
    loop = {"strength": 4.5, "interval": 1}
    assert theory.steady_variance(diffusion=1, **loop) == inf
    assert theory.error_variance(1e6, diffusion=1, **loop) == inf
    assert theory.error_variance(1e6, asymmetry=0.1, **loop) == 0
    assert np.isnan(theory.steady_error(asymmetry=0.1, **loop))
    poisson = {"strength": 4.5, "rate": 1, "asymmetry": 0.1}
    assert theory.steady_variance(**poisson) == inf
    assert theory.steady_error(**poisson) == pytest.approx(-0.1 / 4.5)


def test_a_value_does_not_depend_on_its_company():
    strengths = np.linspace(0, 3, 3000)[:, None, None]
    loop = {"diffusion": 1, "interval": 2}
    table = theory.error_variance(
        9, strength=strengths, rate=[[0], [50]], feedback=["discrete", "continuous"], **loop
    )
    assert table.shape == (3000, 2, 2)
    assert table[-1, 0, 0] == theory.error_variance(9, strength=3, **loop)
    assert table[-1, 1, 1] == pytest.approx(1 / 6)
    assert isinstance(theory.error_variance(9, **loop), float)
    assert theory.error_variance([], **loop).shape == (0,)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("time", -1),
        ("decay", [1, -1]),
        ("interval", 0),
        ("rate", np.nan),
        ("miss_probability", 1.5),
        ("strength", "strong"),
        ("feedback", "none"),
    ],
)
def test_a_value_out_of_range_is_refused_by_name(key, value):
    with pytest.raises(InputError, match=f"{key} must be"):
        theory.error_variance(**{"time": 1, key: value})
