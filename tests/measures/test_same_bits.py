"""Measures have the same bits however the work is cut up, and cost nothing unless asked for."""

import itertools

import numpy as np
import pytest
from distributed import Client, LocalCluster

from hpcnav import Job, kernels, measures, statistics, sweep
from hpcnav.kernels import simulation, slab
from hpcnav.measures.error import Error
from support.measuring import BOX, PLANE
from support.sweeps import (
    HPCNAV,
    QUIET,
    assert_resumes,
    assert_same_bits,
    job_file,
    run,
    slow,
    small,
    started,
    undisturbed,
    wait_until,
)

ALL = [
    "output.lost=0.1",
    "output.histogram={from = -0.3, to = 0.3, count = 12}",
    "output.cell={rate = '1 + cos(estimate)', bins = 8}",
    "output.observe={focus = 'cos(error)'}",
    "motion.wander=1",
]
OUTPUT = {"lost": 1, "histogram": {"from": 0, "to": 2, "count": 5}, "times": 7}
JOBS = {
    "ring": lambda: small(*ALL, "control.strength={from = 0.1, to = 60, count = 16}"),
    "plane": lambda: Job.load(
        {
            "realizations": 250,
            "duration": 2,
            "parameters": {"pull": np.linspace(0, 1, 64).tolist()},
            "equations": PLANE | {"on_cue": "u += pull * (cue_x - u)"},
            "motion": BOX,
            "cues": {"wall_distance": 0.1},
            "output": OUTPUT | {"cell": {"rate": "cos(u) * w", "bins": 5}},
        }
    ),
}


def arrays(job, points, cuts, kernel="compiled"):
    ends = itertools.pairwise(cuts)
    parts = [kernels.simulate(job, np.array(points), *each, kernel) for each in ends]
    summary = statistics.join(*(part.summary for part in parts))
    folded = statistics.fold(measures.contents(job), summary).values
    kept = {name: np.hstack([part.kept[name] for part in parts]) for name in parts[0].kept}
    return {name: values[0] for name, values in folded.items()} | kept


@pytest.mark.slow
@pytest.mark.parametrize("kernel", kernels.KERNELS)
@pytest.mark.parametrize("world", JOBS)
def test_lanes_tiles_and_stretches_give_the_same_bits(world, kernel, monkeypatch):
    job = JOBS[world]()
    whole = arrays(job, range(64), [0, 250], kernel)
    assert 0 < whole["lost_fraction"][:, -1].mean() < 1
    monkeypatch.setattr(slab, "_MOST_SAMPLES", 1)
    monkeypatch.setattr(simulation, "_MOST_BATCHES", 1)
    for points, cuts in (([3], [0, 250]), ([5, 40, 63], [0, 100, 250])):
        for name, values in arrays(job, points, cuts, kernel).items():
            assert values.tobytes() == whole[name][points].tobytes(), name


@pytest.mark.parametrize("world", JOBS)
def test_the_kernels_agree(world):
    job = JOBS[world]()
    compiled, plain = (arrays(job, [0, 1, 2], [0, 250], kernel) for kernel in kernels.KERNELS)
    for name, values in compiled.items():
        np.testing.assert_allclose(values, plain[name], rtol=1e-8, atol=1e-9, err_msg=name)


@pytest.mark.slow
def test_workers_and_dask_give_the_same_bits():
    job, address = small(*ALL), "127.0.0.1:0"
    for workers in (1, 3):
        assert_same_bits(run(job, workers=workers), undisturbed(job))
    local = {"host": "127.0.0.1", "dashboard_address": address, "worker_dashboard_address": address}
    cluster = LocalCluster(n_workers=2, processes=False, protocol="tcp", **local)
    with cluster, Client(cluster) as client:
        assert_same_bits(run(job, backend="dask", client=client), undisturbed(job))


@pytest.mark.slow
def test_a_killed_run_resumes_to_the_same_bits(tmp_path):
    job, output = Job.load(slow(), [*ALL, "duration=200"]), tmp_path / "out.h5"
    sweep.register(job, output)
    with started(*HPCNAV, "run", job_file(tmp_path, job), "-o", output) as process:
        wait_until(lambda: sweep.status(output).done > 0, process)
        process.kill()
    assert_resumes(output, job)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("overrides", "computed"),
    [
        (["realizations=437"], 12 * 237),
        (["control.wrap=[true, false]"], 12 * 250),
        (["control.decay=[3, 0.25, 1]", "realizations=310"], 6 * 310 + 12 * 110),
    ],
)
def test_an_extension_gives_the_same_bits(tmp_path, overrides, computed):
    job, output = small(*ALL, *overrides), tmp_path / "out.h5"
    run(small(*ALL), output)
    assert sweep.complete(job, output, QUIET).computed == computed
    assert_same_bits(output, undisturbed(job))


def test_measures_change_nothing_else_and_come_only_when_asked_for():
    plain, full = undisturbed(small("motion.wander=1")), undisturbed(small(*ALL))
    assert measures.measures_of(small()) == (Error(),)
    assert set(full.data_vars) - set(plain.data_vars) == {
        *("lost_fraction", "lost_time_samples", "error_histogram", "error_outside", "rate_map"),
        *("occupancy", "replicate_spikes", "replicate_occupancy", "focus_mean", "focus_variance"),
        "focus_variance_sem",
    }
    assert_same_bits(full[list(plain.data_vars)], plain)
    assert "lost_time_samples" not in run(small(*ALL, "output.samples=false"))
