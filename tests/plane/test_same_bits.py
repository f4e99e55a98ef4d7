"""Nothing but the job decides the numbers of a wandering or a recorded animal."""

import tracemalloc

import numpy as np
import pytest
from distributed import Client, LocalCluster

import hpcnav
from hpcnav import Job, kernels, sweep
from support.plane import recorded, wandering
from support.sweeps import (
    HPCNAV,
    QUIET,
    assert_same_bits,
    finish,
    job_file,
    mpiexec,
    run,
    small,
    started,
)

ON_THE_RING = ("motion.wander=[0.2, 0.5]", "cues.landmarks=6", "cues.interval=2")


@pytest.fixture(params=["wandering", "recorded", "ring"])
def job(request, tmp_path):
    """The job's file."""
    if request.param == "recorded":
        return recorded(tmp_path)
    return job_file(tmp_path, wandering() if request.param == "wandering" else small(*ON_THE_RING))


@pytest.mark.slow
def test_the_kernels_agree(job):
    compiled, numpy = (run(job, kernel=kernel) for kernel in ("compiled", "numpy"))
    assert (compiled.cue_count > 1).all()
    for name in ("log_error_samples", "error_trajectories", "cue_count"):
        np.testing.assert_allclose(compiled[name], numpy[name], rtol=1e-9, atol=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("kernel", ["compiled", "numpy"])
def test_a_point_alone_and_in_a_grid(kernel):
    point = ["parameters.spread=0.03", "cues.wall_distance=0.1", "realizations=120"]
    pulls = f"parameters.pull={(np.arange(1, 41) / 32).tolist()}"  # enough to fill the lanes
    grid = run(wandering(*point, pulls, "motion.persistence=[0.5, 1]"), kernel=kernel)
    alone = run(wandering(*point, "parameters.pull=1"), kernel=kernel)
    assert_same_bits(grid.sel(pull=1, persistence=1, drop=True), alone)


def test_a_trace_is_the_sweeps_realization():
    at = {"pull": 1.0, "spread": 0.03, "wall_distance": 0.1}
    job = wandering("output.times=11")
    swept = run(job).sel(at).error_trajectories[2]
    trace = hpcnav.trace(job, realization=2, at=at).sel(time=swept.time, method="nearest")
    distance = np.hypot(trace.true_x - trace.encoded_x, trace.true_y - trace.encoded_y)
    np.testing.assert_allclose(distance, swept, rtol=1e-12)


@pytest.mark.slow
def test_dask(job):
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=2,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
    )
    with cluster, Client(cluster) as client:
        assert_same_bits(run(job, backend="dask", client=client), run(job, workers=1))


@pytest.mark.slow
@pytest.mark.mpi
def test_mpi(job, tmp_path):
    command = [*HPCNAV, "run", job, "-o", tmp_path / "out.h5", "--backend", "mpi"]
    with started(*mpiexec(), "-n", 2, *command) as process:
        status, errors = finish(process)
    assert status == 0, errors
    assert_same_bits(tmp_path / "out.h5", run(job, workers=1))


def test_resuming_and_extending_need_no_file_of_the_recording(tmp_path):
    job, output = recorded(tmp_path), tmp_path / "out.h5"
    more = ["realizations=400", "cues.wall_distance=[0.05, 0.1, 0.2]"]
    first, larger = run(job), run(Job.load(job, more))
    sweep.register(job, output)
    (tmp_path / "path.csv").unlink()
    sweep.resume(output, QUIET)
    assert_same_bits(output, first)
    sweep.complete(job, output, QUIET, more)
    assert_same_bits(output, larger)


@pytest.mark.slow
def test_a_wandering_sweep_is_extended(tmp_path):
    larger = wandering("realizations=400", "parameters.pull=[0.25, 0.5, 1]")
    run(wandering(), tmp_path / "out.h5")
    assert_same_bits(run(larger, tmp_path / "out.h5"), run(larger))


@pytest.mark.slow
def test_memory_does_not_grow_with_the_duration():
    def peak(duration):
        job = wandering(f"duration={duration}", "motion.persistence=10", "motion.wander=0.03")
        tracemalloc.start()
        try:
            kernels.simulate(job, np.array([0]), 0, 100)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(1)  # compiles
    assert peak(2500) < 1.2 * peak(500)
