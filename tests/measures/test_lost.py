"""The time until lost, against exact first-passage times."""

import numpy as np
import pytest
from scipy import integrate, special, stats

from support.measuring import BOX, DIFFUSING, PLANE, RING, measured
from support.simulating import KERNELS

both_kernels = pytest.mark.parametrize("kernel", KERNELS)


def lost(tables, kernel="compiled", limit=1, times=11, **top):
    top = {"realizations": 20_000, "duration": 12} | top
    return measured(tables, kernel, output={"lost": limit, "times": times}, **top)


def lost_by(time):
    """The share of Brownian paths that have left (−1, 1), at D = 1."""
    odd = np.arange(1, 400, 2)[:, None]
    terms = (-1.0) ** (odd // 2) / odd * np.exp(-((odd * np.pi) ** 2) * np.asarray(time) / 8)
    return 1 - 4 / np.pi * terms.sum(axis=0)


def assert_mean(times, expected, bias=0.0):
    times = times.to_numpy()
    assert abs(times.mean() - expected) < 3.5 * stats.sem(times) + bias * expected


@pytest.mark.slow
@both_kernels
@pytest.mark.parametrize("model", DIFFUSING)
def test_diffusion_loses_the_animal_as_the_series_says(model, kernel):
    data = lost(DIFFUSING[model], kernel, duration=14, realizations=20_000)
    times = data["lost_time_samples"].to_numpy()
    assert times.mean() == pytest.approx(1, rel=0.02)  # 3.5 standard errors
    assert stats.kstest(times, lost_by).pvalue > 1e-3
    shares = (times[:, None] <= data["time"].to_numpy()).mean(axis=0)
    np.testing.assert_allclose(data["lost_fraction"], shares, atol=1e-12)


@pytest.mark.parametrize("dt", [0.25, 0.5])
@pytest.mark.parametrize("model", ["equations", "reduced"])
def test_long_steps_leave_the_distribution_as_it_is(model, dt):
    times = lost(DIFFUSING[model], dt=dt, duration=14, realizations=50_000)["lost_time_samples"]
    assert_mean(times, 1)
    assert stats.kstest(times, lost_by).pvalue > 1e-3


@both_kernels
def test_the_field_is_lost_as_its_reduction_is(kernel):
    """Weak noise, at which the bump keeps its shape: D = 0.01 and a = 0.1."""
    field = {"network": {"model": "field", "noise": 0.2}}
    assert_mean(lost(field, kernel, 0.1, realizations=6000)["lost_time_samples"], 1, bias=0.02)


@both_kernels
def test_the_plane_is_left_through_a_circle(kernel):
    """The mean is a²/2D."""
    data = lost({"equations": PLANE, "motion": BOX}, kernel, duration=6)
    assert_mean(data["lost_time_samples"], 0.5)


@both_kernels
@pytest.mark.parametrize(
    "tables",
    [
        {"network": {"noise": 2}, "control": {"feedback": "continuous", "strength": 1}},
        {"equations": RING | {"flow": "destimate/dt = position - estimate + xi"}},
    ],
    ids=["continuous feedback", "equations"],
)
def test_a_restoring_pull_delays_the_loss(tables, kernel):
    exact = integrate.quad(lambda r: np.sqrt(np.pi) * np.exp(r * r) * special.erf(r), 0, 1)[0]
    assert_mean(lost(tables, kernel, duration=24)["lost_time_samples"], exact)


@both_kernels
@pytest.mark.parametrize("dt", [0.05, 0.7, 5])
def test_drift_alone_crosses_at_the_exact_time(dt, kernel):
    drifts = [0.3, -0.45, 0.05, 0]
    own = {"parameters": {"c": drifts}, "equations": RING | {"flow": "destimate/dt = c"}}
    for tables in (own, {"network": {"asymmetry": drifts}}):
        times = lost(tables, kernel, dt=dt, realizations=2)["lost_time_samples"]
        np.testing.assert_allclose(times[:, 0], [1 / 0.3, 1 / 0.45, np.inf, np.inf], rtol=1e-12)


def test_drift_with_noise_crosses_at_an_inverse_gaussian_time():
    data = lost({"network": {"asymmetry": 2, "noise": 1}}, dt=0.4)
    assert stats.kstest(data["lost_time_samples"], stats.invgauss(1 / 8, scale=4).cdf).pvalue > 1e-3


@both_kernels
def test_a_jump_at_a_cue_loses_the_animal_then_and_for_good(kernel):
    jumps = RING | {"flow": "destimate/dt = 0", "on_cue": "estimate = 2 - estimate"}
    tables = {"equations": jumps, "cues": {"cue_times": [2.4, 2.41]}}
    data = lost(tables, kernel, realizations=3, dt=0.5)
    np.testing.assert_allclose(data["lost_time_samples"], 2.4)
    assert data["lost_fraction"].values.tolist() == [0, 0] + [1] * 9
    assert not data["mean_abs_error"][3:].any()


@both_kernels
def test_an_animal_may_start_lost(kernel):
    tables = {"equations": RING | {"start": "estimate = 4 * rand()"}}
    data = lost(tables, kernel, realizations=2000, duration=1)
    assert data["lost_fraction"][0] == pytest.approx((data["lost_time_samples"] == 0).mean())
    assert data["lost_fraction"][0] == pytest.approx(0.75, abs=3.5 * np.sqrt(0.75 * 0.25 / 2000))


@pytest.mark.parametrize("model", ["equations", "cut steps"])
def test_sample_times_do_not_matter(model):
    few, many = (lost(DIFFUSING[model], times=times, realizations=300) for times in (2, 1000))
    np.testing.assert_array_equal(few["lost_time_samples"], many["lost_time_samples"])


@both_kernels
@pytest.mark.parametrize("flow", ["sqrt(1 - t) / 10", "1e30 * (t > 1)", "1 / (t < 1) - 1"])
def test_a_realization_that_diverges_is_lost(flow, kernel):
    tables = {"equations": RING | {"flow": f"destimate/dt = {flow}"}}
    data = lost(tables, kernel, 1e6, realizations=3, duration=2)
    assert data["diverged"] == 3
    assert data["lost_fraction"][-1] == 1
    np.testing.assert_allclose(data["lost_time_samples"], 1, atol=0.051)


WRAPPED = {
    "paper": DIFFUSING["wrap"],
    "equations": {"equations": RING | {"error": "wrap(position - estimate)"}},
}


@pytest.mark.slow
@both_kernels
@pytest.mark.parametrize("model", WRAPPED)
def test_a_wrapped_error_reaches_a_half_turn_and_no_more(model, kernel):
    assert not lost(WRAPPED[model], kernel, 3.2, realizations=500)["lost_fraction"].any()
    data = lost(WRAPPED[model], kernel, np.pi, realizations=5000, duration=130, dt=0.25)
    assert_mean(data["lost_time_samples"], np.pi**2)


def test_wrap_as_an_axis_keeps_the_losses_of_the_unwrapped_point():
    tables = DIFFUSING["wrap"] | {"control": {"wrap": [True, False]}}
    wrapped, plain = lost(tables, limit=3.2, realizations=500)["lost_fraction"][:, -1]
    assert wrapped == 0 and plain > 0.5
