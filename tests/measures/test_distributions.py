"""Histograms against trajectories, and maps against the harmonics that a normal error leaves."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.measuring import BOX, DIFFUSING, PLANE, RING, measured
from support.simulating import KERNELS

both_kernels = pytest.mark.parametrize("kernel", KERNELS)
FIELD = {"network": {"model": "field", "noise": 0.5}}
CONTINUOUS = {"network": {"noise": 2}, "control": {"feedback": "continuous", "strength": 2}}
MODELS = DIFFUSING | {"field": FIELD, "continuous": CONTINUOUS}


def assert_counts_paths(tables, kernel, first, last, count):
    bins = {"from": first, "to": last, "count": count}
    output = {"histogram": bins, "trajectories": 130, "times": 8, "observe": {"c": "cos(error)"}}
    data = measured(tables, kernel, realizations=130, duration=3, output=output)
    paths = data["error_trajectories"].to_numpy().T
    counts = [np.histogram(errors, count, (first, last))[0] for errors in paths]
    np.testing.assert_array_equal(data["error_histogram"], counts)
    np.testing.assert_array_equal(data["error_outside"].T, np.sum([paths < first, paths > last], 2))
    return data, paths


@both_kernels
@pytest.mark.parametrize("model", MODELS)
def test_histograms_and_observed_values_are_those_of_the_paths(model, kernel):
    data, paths = assert_counts_paths(MODELS[model], kernel, -1, 1.5, 25)
    np.testing.assert_allclose(data["c_mean"], np.cos(paths).mean(axis=1))
    np.testing.assert_allclose(data["c_variance"], np.cos(paths).var(axis=1, ddof=1), atol=1e-15)


@settings(max_examples=20)
@given(first=st.integers(-24, 8), width=st.integers(1, 32), count=st.integers(1, 40))
def test_any_bins_count_every_realization(first, width, count):
    assert_counts_paths(DIFFUSING["reduced"], "numpy", first / 8, (first + width) / 8, count)


@both_kernels
def test_an_error_on_an_edge_or_diverged_is_counted_once(kernel):
    tables = {"parameters": {"c": [-1, 0, 1, 1e5, -1e5]}, "equations": RING | {"error": "c^3"}}
    output = {"histogram": {"from": -1, "to": 1, "count": 2}, "times": 2}
    data = measured(tables, kernel, realizations=3, duration=1, output=output).isel(time=1)
    assert data["error_histogram"].values.tolist() == [[3, 0], [0, 3], [0, 3], [0, 0], [0, 0]]
    assert data["error_outside"].values.tolist() == [[0, 0], [0, 0], [0, 0], [0, 3], [3, 0]]


def harmonic(maps, place, n):
    """The coefficient of cos nx, freed of the bins' own smoothing."""
    return 2 * (maps * np.cos(n * place)).mean(axis=-1) / np.sinc(n / len(place))


@both_kernels
@pytest.mark.parametrize(
    ("tables", "variance"),
    [
        (
            {"equations": {"start": "e = randn() / 2\nestimate = e", "flow": RING["flow"][:-5]}},
            0.25,
        ),
        (CONTINUOUS | {"control": {"feedback": "continuous", "strength": 10}}, 0.05),
        ({"network": {"noise": 0.2}}, 0.01),
        ({"network": {"noise": 0.2}, "control": {"wrap": True}, "cues": {"rate": 3}}, 0.01),
        ({"network": {"noise": 0.2, "model": "field"}}, None),
    ],
    ids=["equations", "continuous", "reduced", "wrap", "field"],
)
def test_a_normal_error_damps_each_harmonic(tables, variance, kernel):
    """Four laps. A variance of 0.01 grows by that in a unit of time; the field's is as measured."""
    cell = {"rate": "2 + cos(estimate) + cos(3 * estimate)", "bins": 16}
    top = {"realizations": 1000, "duration": 16, "dt": 0.0199, "output": {"cell": cell}}
    data = measured(tables, kernel, motion={"velocity": -np.pi / 2}, **top)
    assert data["rate_map"].sel(direction=1).isnull().all()
    data, time = data.sel(direction=-1), np.arange(0.005, 16, 0.01)
    maps = (data["replicate_spikes"] / data["replicate_occupancy"]).to_numpy()
    np.testing.assert_allclose(data["rate_map"], maps.mean(axis=0))
    if variance in (0.01, None):
        variance = variance * time if variance else data["error_variance"].to_numpy()
    for n in (1, 3):
        damping = np.exp(-n * n * variance / 2)
        found = harmonic(maps, data["place"].to_numpy(), n)
        # Student's t for ten replicates, and what the steps' places and the first moments add.
        assert abs(found.mean() - damping.mean()) < 4 * found.std(ddof=1) / np.sqrt(10) + 0.004


@both_kernels
def test_a_map_of_the_plane_has_its_rows_along_y(kernel):
    offset = {"start": "u = x + randn() / 10\nw = y", "flow": "du/dt = vx\ndw/dt = vy"}
    cell = {"rate": "cos(2 * pi * u) + 10 * w", "bins": 12}
    tables = {"equations": PLANE | offset, "motion": BOX, "output": {"cell": cell}}
    data = measured(tables, kernel, realizations=1000, duration=30)
    np.testing.assert_allclose(data["x"], 2 * data["y"])
    damping = np.exp(-((2 * np.pi / 10) ** 2) / 2) * np.sinc(2 / 12)
    expected = 10 * data["y"] + damping * np.cos(2 * np.pi * data["x"])
    maps = data["replicate_spikes"] / data["replicate_occupancy"]
    sem = np.sqrt(maps.var("replicate", ddof=1).mean("y") / 10)
    assert (abs(data["rate_map"] - expected) < 4.5 * sem).all()
    assert abs(data["occupancy"] / data["occupancy"].mean() - 1).max() < 0.2


@pytest.mark.slow
@both_kernels
@pytest.mark.parametrize("model", MODELS)
def test_every_moment_of_every_realization_is_counted_once(model, kernel):
    tables = {"motion": {"wander": 1}} | MODELS[model] | {"output": {"cell": {"rate": "3"}}}
    data = measured(tables, kernel, realizations=123, duration=2.03)
    assert data["occupancy"].sum() == pytest.approx(123 * 2.03)
    by_replicate = data["replicate_occupancy"].sum(data["occupancy"].dims)
    np.testing.assert_allclose(by_replicate, 2.03 * np.array([13] * 3 + [12] * 7))
    np.testing.assert_allclose(data["rate_map"], np.where(data["occupancy"] > 0, 3, np.nan))


@both_kernels
def test_a_recorded_run_there_and_back_fills_both_directions(kernel):
    motion = {"recording": {"time": [0, 1, 2, 3, 4, 5], "angle": [0, 1.57, 3.14, 2.1, 1.05, 0]}}
    output = {"cell": {"rate": "velocity", "bins": 4}}
    data = measured({"motion": motion, "output": output}, kernel, realizations=1, dt=0.01)
    np.testing.assert_allclose(data["occupancy"], [[0, 0, 1.5, 1.5], [0, 0, 1, 1]], atol=0.011)
    np.testing.assert_allclose(data["rate_map"][:, 2:], [[-1.05] * 2, [1.57] * 2], atol=0.011)
