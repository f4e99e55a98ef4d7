"""What a precision chooses, and Sobol sampling, do not depend on how a job is run."""

import signal
import sys

import pytest

from hpcnav import sweep, tiles
from hpcnav.storage import read_header
from support.sweeps import (
    HPCNAV,
    assert_same_bits,
    finish,
    in_ci,
    job_file,
    mpiexec,
    precise,
    run,
    sobol,
    started,
    stored_job,
    undisturbed,
)

KILLED_AFTER_ONE_TILE = """
import os, signal
from hpcnav import cli, tiles
from hpcnav.storage import saving
def write_and_die(*part, write=saving.write_part):
    write(*part)
    os.kill(os.getpid(), signal.SIGKILL)
tiles.MOST_BYTES, saving.LARGE_BYTES, saving.write_part = 1, 0, write_and_die
cli.main()
"""
BACKENDS = ["dask", pytest.param("mpi", marks=pytest.mark.mpi)]


def run_on_two(backend, job, output):
    """Run the command in two workers or ranks, and return what it said."""
    command = [*HPCNAV, "run", job_file(output.parent, job), "-o", output, "--backend", backend]
    command = [*mpiexec(), "-n", 2, *command] if backend == "mpi" else [*command, "--workers=2"]
    with started(*command) as process:
        status, errors = finish(process)
    assert status == 0, errors
    return errors


@pytest.mark.slow
@pytest.mark.parametrize("backend", BACKENDS)
def test_a_precision_gives_the_choices_and_bits_of_a_local_run(tmp_path, backend):
    output, expected = tmp_path / "out.h5", undisturbed(precise())
    assert run_on_two(backend, precise(), output).count("For ±0.01: ") == 1
    assert read_header(output).job == stored_job(expected) != precise()
    assert_same_bits(output, expected)


@pytest.mark.slow
@pytest.mark.parametrize("backend", BACKENDS)
def test_sobol_sampling_is_extended_to_the_bits_of_a_local_run(tmp_path, backend):
    output, larger = tmp_path / "out.h5", sobol("realizations=512", "cues.interval=[0.5, 1, 2]")
    run(sobol(), output)
    new = 6 * 512 - 4 * 200  # the stored last batch is partial, and is computed again
    assert f"computed {new:,} of" in run_on_two(backend, larger, output)
    assert_same_bits(output, undisturbed(larger))


@pytest.mark.slow
@pytest.mark.parametrize("samples", ["true", "false"])
def test_sobol_sampling_is_extended_in_any_cut(tmp_path, monkeypatch, samples):
    output = tmp_path / "out.h5"
    jobs = [sobol(f"realizations={count}", f"output.samples={samples}") for count in (5, 250, 512)]
    expected = [undisturbed(job) for job in jobs]
    monkeypatch.setattr(tiles, "MOST_BYTES", 1)
    for job, fresh in zip(jobs, expected, strict=True):
        assert_same_bits(run(job, output, workers=3), fresh)
    assert fresh.log_error_replicates.sizes["sobol_replicate"] == 8


@pytest.mark.slow
@pytest.mark.parametrize("job", [*in_ci(precise()), sobol()], ids=["precision", "sobol"])
def test_a_killed_run_goes_on_with_its_choices(tmp_path, job):
    output = tmp_path / "out.h5"
    command = ["run", job_file(tmp_path, job), "-o", output]
    with started(sys.executable, "-c", KILLED_AFTER_ONE_TILE, *command) as process:
        assert finish(process)[0] == -signal.SIGKILL
    state = sweep.status(output)
    assert 0 < state.done < state.total and state.job == stored_job(undisturbed(job))
    assert sweep.complete(job, output, sweep.Options()).computed == state.left
    assert_same_bits(output, undisturbed(job))
