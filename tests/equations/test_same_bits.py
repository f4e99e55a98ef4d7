"""However the work on a user's model is cut, spread or interrupted, the bits are the same."""

import signal

import numpy as np
import pytest
from distributed import Client, LocalCluster

from hpcnav import InputError, Job, kernels, sweep, trace
from hpcnav.kernels import simulation, slab
from support.equations import model, solved
from support.sweeps import (
    HPCNAV,
    QUIET,
    assert_resumes,
    assert_same_bits,
    finish,
    job_file,
    mpiexec,
    parts,
    run,
    started,
    undisturbed,
    wait_until,
)

OWN = {
    "start": "estimate = position\nγ = 1 + 0.1 * randn()\nbias = rand() * sin(power) / 10",
    "flow": """
        wobble = 0.1 * cos(estimate)^2 * xi_place if t < 2 else 0.05 * xi
        destimate/dt = γ * velocity + bias * sin(2 * estimate) + wobble
        dγ/dt = tanh(1 - γ) * exp(-power) + 0.02 * xi""",
    "on_cue": """
        miss = cue - estimate + 0.01 * randn()
        estimate += pull * sign(miss) * abs(miss)^power * (rand() < 0.9)
        γ += 0.05 * atan(miss)""",
}
DRIVEN = {
    "start": "push = 0.1 * randn()",
    "flow": "dpush/dt = -push / power + 0.1 * xi",
    "on_cue": "push += pull * sin(cue - estimate) * rand()",
    "drive": "velocity + push + 0.2 * sin(position - estimate)",
}
NETWORK = {"heterogeneity": 0.1, "noise": 0.1}
FORMS = {
    "own": (OWN, {}),
    "euler": (OWN, {"scheme": "euler"}),
    "shared cues": (OWN, {"cues": {"interval": 0.83}}),
    "wandering": (OWN, {"motion": {"velocity": 0.7, "wander": 0.5}}),
    "reduced": (DRIVEN, {"network": NETWORK}),
    "field": (DRIVEN, {"network": NETWORK | {"model": "field"}}),
}


def rich(form, *overrides):
    equations, own = FORMS[form]
    tables = {
        "realizations": 110,
        "duration": 3.02,
        "parameters": {"pull": [0.2, 0.9], "power": [1, 2]},
        "motion": {"velocity": 0.7},
        "cues": {"interval": 0.83, "rate": 0.9, "landmarks": 5, "cue_noise": 0.05},
        "output": {"times": 12, "trajectories": 35, "observe": {"focus": "cos(error)^power"}},
    }
    return model(equations, *overrides, **tables | own)


def bits(results, points=slice(None)):
    return {name: x[points].tobytes() for name, x in vars(results).items() if name != "time"}


@pytest.mark.parametrize("form", FORMS)
def test_the_kernels_agree(form):
    compiled, plain = (vars(solved(rich(form), using=using)) for using in kernels.KERNELS)
    assert not compiled["diverged"].any()
    for name, value in compiled.items():
        np.testing.assert_allclose(value, plain[name], rtol=0, atol=1e-9, err_msg=name)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("form", "using"), [*((form, "compiled") for form in FORMS), ("own", "numpy")]
)
def test_a_point_alone_has_the_bits_that_it_has_in_a_grid(form, using):
    """Alone, its parameters are fixed, and the lanes hold realizations."""
    grid = rich(form, "parameters.pull={from = 0.1, to = 4, count = 32}")
    together = solved(grid, using=using)
    for point in (0, 33, 63):
        values = grid.values([point])
        fixed = [f"parameters.{name}={values[name][0]}" for name in grid.axes]
        assert bits(solved(grid, *fixed, using=using)) == bits(together, [point])


@pytest.mark.slow
@pytest.mark.parametrize("using", kernels.KERNELS)
@pytest.mark.parametrize("form", ["own", "wandering", "reduced"])
def test_short_stretches_and_small_slabs(form, using, monkeypatch):
    whole = solved(rich(form), using=using)
    monkeypatch.setattr(slab, "_MOST_SAMPLES", 1)
    monkeypatch.setattr(simulation, "_MOST_BATCHES", 1)
    monkeypatch.setattr(simulation, "_MOST_POINTS", {using: 3})
    assert bits(solved(rich(form), using=using)) == bits(whole)


def test_samples_do_not_change_the_path():
    few, many = (solved(rich("own", f"output.times={count}")) for count in (2, 333))
    np.testing.assert_array_equal(few.log_error_samples, many.log_error_samples)


def spread():
    """Some points diverge, and the last batch is partial."""
    return rich("own", "realizations=250", "duration=20", "parameters.pull=[0.2, 0.9, 4000]")


@pytest.mark.parametrize("workers", [1, 3])
def test_any_number_of_workers(workers):
    assert undisturbed(spread()).diverged.any()
    assert_same_bits(run(spread(), workers=workers), undisturbed(spread()))


@pytest.mark.slow
def test_dask_workers_need_no_file(tmp_path):
    path = job_file(tmp_path, spread())
    job = Job.load(path)
    path.unlink()
    loopback = dict.fromkeys(["dashboard_address", "worker_dashboard_address"], "127.0.0.1:0")
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", **loopback) as cluster,
        Client(cluster) as client,
    ):
        assert_same_bits(run(job, backend="dask", client=client), undisturbed(spread()))


@pytest.mark.slow
@pytest.mark.mpi
def test_mpi(tmp_path):
    command = [*HPCNAV, "run", job_file(tmp_path, spread()), "-o", tmp_path / "out.h5"]
    with started(*mpiexec(), "-n", 2, *command, "--backend", "mpi") as process:
        status, errors = finish(process)
    assert status == 0, errors
    assert_same_bits(tmp_path / "out.h5", undisturbed(spread()))


@pytest.mark.slow
def test_a_killed_run_resumes_without_its_job_file(tmp_path):
    grid = "parameters.pull={from = 0.1, to = 1, count = 32}"
    job, output = rich("shared cues", grid, "duration=150", "realizations=750"), tmp_path / "out.h5"
    with started(*HPCNAV, "run", job_file(tmp_path, job), "-o", output) as process:
        wait_until(lambda: parts(output), process)
        process.send_signal(signal.SIGKILL)
        process.wait()
    (tmp_path / "job.toml").unlink()
    assert_resumes(output, job)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "computed"),
    [
        ("realizations=300", 2 * 200),
        ("parameters.pull=[0.9, 0.5, 0.2]", 110),
        ("parameters.power=[1.5, 2]", 2 * 110),
        ('equations.error="(position)-estimate  # the same"', 0),
    ],
)
def test_an_extension_computes_only_what_is_new(tmp_path, change, computed):
    first, output = rich("own", "parameters.power=2"), tmp_path / "out.h5"
    run(first, output)
    job = Job.load(first, [change])
    assert sweep.complete(job, output, QUIET).computed == computed
    assert_same_bits(output, undisturbed(job))


def test_other_equations_never_extend_an_archive(tmp_path):
    run(rich("own"), tmp_path / "out.h5")
    with pytest.raises(InputError, match=r"equations"):
        run(rich("own", 'equations.error="estimate - position"'), tmp_path / "out.h5")
    assert_same_bits(tmp_path / "out.h5", undisturbed(rich("own")))


@pytest.mark.slow
@pytest.mark.parametrize("using", kernels.KERNELS)
@pytest.mark.parametrize("form", ["own", "field"])
def test_a_trace_is_the_sweeps_realization(form, using):
    job = rich(form, "duration=3", "output.times=61")
    path = trace(job, realization=34, at={"pull": 0.9, "power": 2}, kernel=using)
    swept = solved(job, using=using).error_trajectories[3, 34]
    np.testing.assert_array_equal(path["error"], swept)
    np.testing.assert_allclose(path["true_position"] - path["encoded_position"], swept, atol=1e-14)
    np.testing.assert_allclose(path["observed_focus"], np.cos(swept) ** 2)
    assert {f"state_{name}" for name in job.equations.states} < set(path)
    assert ("activity" in path) == (form == "field")


def test_plan_describes_the_model(cli, tmp_path):
    printed = cli("plan", job_file(tmp_path, rich("own")))
    assert printed.returncode == 0, printed.stderr
    assert "Heun steps" in printed.stdout
    for words in ("2 pull × 2 power", "estimate, γ, bias", "xi, xi_place", "no bound is known"):
        assert words in printed.stdout
