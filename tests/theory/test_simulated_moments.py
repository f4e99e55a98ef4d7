"""The mean and variance in sweeps against the moment equations, within 4 standard errors.

The field follows the reduced model up to a relative O(ε², φ²), here far below a standard error.
"""

from math import inf

import numpy as np
import pytest

import hpcnav
from hpcnav import theory

COUNT = 8000
NOISE, THRESHOLD = 0.04, 0.2
DIFFUSION = theory.diffusion_coefficient(NOISE, threshold=THRESHOLD)
both_models = pytest.mark.parametrize("model", ["reduced", "field"])
models = pytest.mark.parametrize(
    "model", ["reduced", pytest.param("field", marks=pytest.mark.slow)]
)
sources = pytest.mark.parametrize(
    "source", [{"interval": 2.03}, {"rate": 0.5}, {"interval": 3, "rate": 0.3}], ids=str
)


def sweep(network, duration=13, times=8, count=COUNT, **tables):
    """The archive of one point, with every realization's r(t)."""
    job = {"realizations": count, "duration": duration, "dt": 0.05}
    output = {"times": times, "trajectories": count}
    network = {"noise": NOISE, "threshold": THRESHOLD} | network
    return hpcnav.run(job | {"network": network, "output": output} | tables).isel(
        time=slice(1, None)
    )


def assert_moments(data, variance, mean=0):
    r = data.error_trajectories
    root = np.sqrt(r.sizes["trajectory"])
    squares = (r - r.mean("trajectory")) ** 2
    assert (abs(data.mean_error - mean) < 4 * r.std("trajectory") / root).all()
    assert (abs(data.error_variance - variance) < 4 * squares.std("trajectory") / root).all()


@both_models
def test_free_diffusion(model):
    data = sweep({"model": model})
    assert_moments(data, DIFFUSION * data.time)


@pytest.mark.parametrize(
    "network",
    [{"gain": 4}, {"kernel": {0: -0.1, 1: 1, 2: 0.3}, "noise_correlation": {0: 1, 1: 1, 2: 3}}],
    ids=str,
)
@models
def test_diffusion_in_other_networks(model, network):
    # The first mode's phase strays from the bump for a relaxation time, so run for many of those.
    data = sweep({"model": model} | network, duration=100, times=2, count=2000)
    diffusion = theory.diffusion_coefficient(NOISE, threshold=THRESHOLD, **network)
    assert_moments(data, diffusion * data.time)


@models
@pytest.mark.parametrize("strength", [0.2, 3])
def test_continuous_feedback(model, strength):
    data = sweep({"model": model}, control={"feedback": "continuous", "strength": strength})
    assert_moments(data, DIFFUSION * (1 - np.exp(-2 * strength * data.time)) / (2 * strength))


@both_models
def test_one_cue(model):
    control = {"strength": 1.2, "decay": 0.9}
    data = sweep({"model": model}, control=control, cues={"cue_times": [4.01]})
    exact = theory.first_cue_variance(data.time, diffusion=DIFFUSION, cue_time=4.01, **control)
    assert_moments(data, exact)


@pytest.mark.slow
@models
@sources
@pytest.mark.parametrize(
    "faults",
    [
        {},
        {"cue_noise": 0.05},
        {"miss_probability": 0.4},
        {"cue_noise": 0.05, "miss_probability": 0.4},
    ],
    ids=str,
)
def test_cues(model, source, faults):
    control, cues = {"strength": 0.7, "decay": 1.2}, source | faults
    data = sweep({"model": model}, motion={"velocity": 0.15}, control=control, cues=cues)
    assert_moments(data, theory.error_variance(data.time, diffusion=DIFFUSION, **control, **cues))


@models
@sources
def test_an_asymmetry_alone_spreads_the_error_when_cues_are_uncertain(model, source):
    control, cues = {"strength": 0.7, "decay": 1.2}, source | {"miss_probability": 0.4}
    network = {"model": model, "noise": 0, "asymmetry": 0.01}
    data = sweep(network, duration=21, control=control, cues=cues)
    loop = {"asymmetry": 0.01, **control, **cues}
    assert_moments(
        data, theory.error_variance(data.time, **loop), theory.mean_error(data.time, **loop)
    )


@models
@sources
def test_the_steady_state_with_brief_cues(model, source):
    control = {"strength": 80, "decay": 0.01}
    cues = source | {"cue_noise": 0.03, "miss_probability": 0.2}
    duration = 15 * source.get("interval", 3)
    data = sweep({"model": model}, duration=duration, times=2, control=control, cues=cues)
    assert_moments(data, theory.steady_variance(diffusion=DIFFUSION, **control, **cues))


@pytest.mark.parametrize(
    "cues",
    [
        {"interval": 1, "rate": 0},
        pytest.param({"interval": inf, "rate": 4}, marks=pytest.mark.slow),
        pytest.param({"interval": 1, "rate": 0, "miss_probability": 0.2}, marks=pytest.mark.slow),
        pytest.param({"interval": 1, "rate": 2}, marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_the_variance_outgrows_diffusion_only_beyond_the_bound(cues):
    """Free diffusion would double the variance from t = 10 to 20.

    Near the bound, rare realizations come to dominate r², and a sample understates its own standard
    error. So the moments themselves are compared early, at t = 5.
    """
    critical = float(theory.critical_strength(decay=2, **cues))
    for factor in (0.8, 1.1):
        control = {"strength": factor * critical, "decay": 2}
        data = sweep({}, duration=20, times=5, count=40_000, control=control, cues=cues)
        early = theory.error_variance(5, diffusion=DIFFUSION, **control, **cues)
        assert_moments(data.sel(time=5), early)
        halfway, end = data.error_variance.sel(time=[10, 20]).to_numpy()
        assert (end > 2 * halfway) == (factor > 1)
