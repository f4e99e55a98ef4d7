import numpy as np
import pytest

import hpcnav
from support.simulating import flat_job, simulated

KEYS = {"heterogeneity": 0.1, "noise": 0.1, "velocity": 0.5, "rate": 1, "strength": [0.5, 1]}


@pytest.mark.parametrize("kernel", ["compiled", "numpy"])
@pytest.mark.parametrize("model", ["reduced", "field"])
def test_a_trace_is_that_realization_of_the_sweep(model, kernel):
    keys = KEYS | {"model": model, "realizations": 130, "trajectories": 130, "times": 21}
    job = flat_job(**keys)
    trace = hpcnav.trace(job, realization=127, at={"strength": 1}, frames=21, kernel=kernel)
    np.testing.assert_allclose(trace.error, simulated(**keys).paths[1, 127], atol=1e-9)
    np.testing.assert_allclose(trace.true_position, 0.5 * trace.time)
    first_mode = trace.activity.values @ np.exp(1j * trace.x.values)
    np.testing.assert_allclose(np.unwrap(np.angle(first_mode)), trace.encoded_position, atol=1e-9)


@pytest.mark.parametrize("model", ["reduced", "field"])
def test_the_bump_starts_at_rest_where_the_animal_does(model):
    recording = {"time": np.arange(11.0), "angle": 2 + 0.1 * np.arange(11)}
    trace = hpcnav.trace(flat_job(model=model, threshold=0.5, recording=recording))
    half_width = (np.pi - np.arcsin(0.5)) / 2
    expected = 2 * np.sin(half_width) * np.cos(trace.x - 2 - 0.1 * trace.time)
    assert abs(trace.activity - expected).max() < 1e-12


def test_the_control_is_the_sum_of_fading_cues():
    trace = hpcnav.trace(flat_job(asymmetry=0.1, strength=1.5, decay=0.7, interval=4))
    assert trace.cue_times.values.tolist() == [4, 8]
    since = trace.time.values[:, None] - [4, 8]
    seen = trace.error.sel(time=[4, 8], method="nearest").values
    np.testing.assert_allclose(trace.control, 1.5 * (np.exp(-since / 0.7) * (since >= 0)) @ seen)
    continuous = hpcnav.trace(flat_job(asymmetry=0.1, strength=2, feedback="continuous"))
    np.testing.assert_allclose(continuous.control, 0.1 * np.expm1(-2 * continuous.time))


def test_positions_stay_continuous_under_wrap():
    trace = hpcnav.trace(flat_job(asymmetry=1, wrap=True))
    np.testing.assert_allclose(trace.encoded_position, trace.time)


def test_a_diverged_trace_ends_in_nan():
    trace = hpcnav.trace(flat_job(asymmetry=1, strength=1e4, interval=1))
    assert np.isfinite(trace.error[:50]).all()
    assert np.isnan(trace.activity[-1]).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, r"strength is an axis.*0\.5"),
        ({"at": {"strength": 2}}, r"no value 2.*0\.5"),
        ({"at": {"strength": 1, "tau": 1}}, "tau, which is no axis"),
        ({"at": {"strength": 1}, "realization": -1}, "realization must be"),
        ({"at": {"strength": 1}, "points": 10**9}, "lower points or frames"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(hpcnav.InputError, match=message):
        hpcnav.trace(flat_job(**KEYS), **arguments)
