"""The two kernels agree, and each gives the same bits however the work is cut."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hpcnav import InputError, Job, kernels, measures, statistics
from hpcnav.kernels import simulation, slab
from support.simulating import flat_job, fold_whole_batches, simulated

EVERYTHING = {
    "heterogeneity": 0.1,
    "noise": 0.1,
    "asymmetry": 0.02,
    "threshold": 0.2,
    "velocity": 0.7,
    "interval": 0.83,
    "rate": 0.9,
    "landmarks": 5,
    "cue_noise": 0.05,
    "miss_probability": 0.2,
    "duration": 3.02,
    "times": 12,
}
FORMS = {
    "reduced": {},
    "euler": {"scheme": "euler"},
    "continuous": {"feedback": "continuous"},
    "euler continuous": {"scheme": "euler", "feedback": "continuous"},
    "wrapped, five harmonics": {"wrap": True, "asymmetry": 3, "harmonics": 5},
    "shared cues": {"rate": 0, "miss_probability": 0},
    "field": {"model": "field"},
    "field euler": {"model": "field", "scheme": "euler"},
    "field continuous": {"model": "field", "feedback": "continuous", "noise": 0},
    "field sigmoid": {"model": "field", "gain": 4},
    "field harmonics": {
        "model": "field",
        "kernel": {0: -0.1, 1: 1, 2: 0.3},
        "noise_correlation": {0: 0.5, 1: 1, 3: 0.5},
    },
}


def bits(outcome, points=slice(None)):
    arrays = [values[:, points] for values in outcome.summary.values.values()]
    arrays += [values[points] for values in outcome.kept.values()]
    return [array.tobytes() for array in arrays]


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
def test_the_kernels_agree(form):
    keys = EVERYTHING | FORMS[form] | {"strength": [0.5, 2], "decay": [0.03, 0.4]}
    keys |= {"realizations": 103, "trajectories": 40}
    compiled, plain = (vars(simulated(using, **keys)) for using in kernels.KERNELS)
    assert not compiled["diverged"].any()
    for name, value in compiled.items():
        np.testing.assert_allclose(value, plain[name], rtol=0, atol=1e-9, err_msg=name)


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
def test_lanes_of_points_and_of_realizations_give_the_same_bits(form):
    grid = {"strength": np.geomspace(0.1, 35, 32), "decay": [0.03, 3], "trajectories": 35}
    job = flat_job(**EVERYTHING | FORMS[form] | grid, realizations=110)
    together = kernels.simulate(job, np.arange(64), 0, 110)
    for point in (0, 33, 62, 63):
        assert bits(kernels.simulate(job, np.array([point]), 0, 110)) == bits(together, [point])


@pytest.mark.slow
@pytest.mark.parametrize("using", kernels.KERNELS)
@pytest.mark.parametrize("form", ["reduced", "euler", "continuous", "field"])
def test_short_stretches_and_small_slabs_give_the_same_bits(form, using, monkeypatch):
    job = flat_job(
        **EVERYTHING | FORMS[form], strength=[1, 2, 3], realizations=205, trajectories=150
    )
    whole = kernels.simulate(job, np.arange(3), 0, 205, using)
    monkeypatch.setattr(slab, "_MOST_SAMPLES", 1)
    monkeypatch.setattr(simulation, "_MOST_BATCHES", 1)
    monkeypatch.setattr(simulation, "_MOST_POINTS", {using: 2})
    assert bits(kernels.simulate(job, np.arange(3), 0, 205, using)) == bits(whole)


@settings(max_examples=15)
@given(
    points=st.lists(st.integers(0, 159), min_size=1, max_size=90, unique=True),
    cut=st.sampled_from([100, 200]),
    count=st.integers(201, 330),
)
def test_any_tiles_give_the_same_bits(points, cut, count):
    axes = {"noise": [0, 0.1], "rate": [0, 2], "strength": np.linspace(0, 5, 40)}
    job = flat_job(**EVERYTHING | axes, realizations=count)
    whole = kernels.simulate(job, np.arange(job.size), 0, count)
    parts = [kernels.simulate(job, np.array(points), *ends) for ends in [(0, cut), (cut, count)]]
    pieces = statistics.join(*(part.summary for part in parts))
    joined = fold_whole_batches(measures.contents(job), pieces)
    kept = {name: np.hstack([part.kept[name] for part in parts]) for name in whole.kept}
    assert bits(statistics.Outcome(joined, kept)) == bits(whole, points)


@pytest.mark.parametrize("using", kernels.KERNELS)
def test_statistics_are_those_of_the_paths(using):
    run = simulated(using, **EVERYTHING, strength=1, realizations=251, trajectories=251)
    np.testing.assert_allclose(run.mean, run.paths.mean(axis=1), atol=1e-15)
    np.testing.assert_allclose(run.mean_abs, abs(run.paths).mean(axis=1))
    np.testing.assert_allclose(run.variance, run.paths.var(axis=1, ddof=1))
    np.testing.assert_allclose(run.log_error, run.samples.mean(axis=1))
    np.testing.assert_allclose(run.log_error_sem, run.samples.std(axis=1, ddof=1) / np.sqrt(251))


@pytest.mark.slow
@pytest.mark.parametrize("using", kernels.KERNELS)
@pytest.mark.parametrize("form", ["reduced", "euler", "field", "field harmonics"])
def test_unstable_points_come_out_finite_and_counted(form, using):
    keys = EVERYTHING | FORMS[form] | {"interval": 0.1, "realizations": 7}
    run = simulated(using, **keys, strength=[0.5, 1e6, 1e9], decay=1)
    assert all(np.isfinite(value).all() for value in vars(run).values())
    assert run.diverged.tolist() == [0, 7, 7]
    assert run.mean_abs[1:, -1].tolist() == [1e12, 1e12]
    np.testing.assert_allclose(run.samples[1:], 0.5 * np.log(1e24 * keys["duration"]))


@pytest.mark.parametrize("using", kernels.KERNELS)
def test_undefined_spreads_and_exact_zeros(using):
    run = simulated(using, asymmetry=[0, 0.1], velocity=0.3, duration=1, realizations=201)
    assert run.log_error[0] == -np.inf
    assert np.isnan(run.log_error_sem[0])
    assert run.log_error_sem[1] == 0
    assert not run.variance.any()
    assert np.isnan(simulated(using, asymmetry=0.1, duration=1).variance).all()


def test_a_long_run_can_be_cancelled_part_way():
    job = flat_job(heterogeneity=0.1, duration=1e6, realizations=100)
    answers = iter([False, False, True])
    assert kernels.simulate(job, np.arange(1), 0, 100, cancelled=lambda: next(answers)) is None


def test_an_unknown_kernel_is_named():
    with pytest.raises(InputError, match="compiled, numpy, got 'gpu'"):
        simulated("gpu")


@pytest.mark.slow
@pytest.mark.parametrize("points", [1, 20, 70])
def test_counts_and_maps_are_summed_alike_in_every_layout(points):
    output = {
        "times": 12,
        "histogram": {"from": -0.2, "to": 0.2, "count": 7},
        "cell": {"rate": "exp(cos(estimate))", "bins": 9},
    }
    job = Job.load(
        {
            "realizations": 205,
            "duration": 14,
            "network": {"noise": 0.2},
            "motion": {"wander": 1},
            "control": {"strength": np.linspace(0.1, 3, points)},
            "cues": {"interval": 1},
            "output": output,
        }
    )
    compiled, plain = (kernels.simulate(job, np.arange(points), 0, 205, k) for k in kernels.KERNELS)
    for name, values in compiled.summary.values.items():
        np.testing.assert_allclose(values, plain.summary.values[name], atol=1e-9, err_msg=name)
    parts = [
        kernels.simulate(job, np.array([points - 1]), *ends) for ends in [(0, 100), (100, 205)]
    ]
    pieces = statistics.join(*(part.summary for part in parts))
    for name, values in fold_whole_batches(measures.contents(job), pieces).values.items():
        assert np.array_equal(values[:, 0], compiled.summary.values[name][:, -1]), name
