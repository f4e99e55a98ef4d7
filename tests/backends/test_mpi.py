import signal
import sys

import pytest

from hpcnav import sweep
from support.sweeps import (
    HPCNAV,
    assert_resumes,
    assert_same_bits,
    descendants,
    finish,
    job_file,
    mpiexec,
    parts,
    slow,
    small,
    started,
    undisturbed,
    wait_until,
)

pytestmark = pytest.mark.mpi


def command(folder, job):
    return [*HPCNAV, "run", job_file(folder, job), "-o", folder / "out.h5", "--backend", "mpi"]


def rank(process, number):
    [found] = [x for x in descendants(process) if x.environ().get("PMI_RANK") == str(number)]
    return found


@pytest.mark.parametrize("ranks, threads", [(1, 1), (3, 2)])
def test_any_number_of_ranks_gives_the_same_bits(tmp_path, ranks, threads):
    job = small("duration=200")
    with started(*mpiexec(), "-n", ranks, *command(tmp_path, job), "--workers", threads) as process:
        status, errors = finish(process)
    assert status == 0 and errors.count("computed 3,000 of 3,000") == 1
    assert errors.count("--bind-to none") == (threads > 1)  # `started` binds all to one CPU
    assert_same_bits(tmp_path / "out.h5", undisturbed(job))


@pytest.mark.slow
def test_every_rank_of_a_script_gets_the_results(tmp_path):
    script = (
        "import sys, hpcnav; print(int(hpcnav.run(*sys.argv[1:], backend='mpi').completed.sum()))"
    )
    arguments = [job_file(tmp_path, small()), tmp_path / "out.h5"]
    with started(*mpiexec(), "-n", 2, sys.executable, "-c", script, *arguments) as process:
        assert process.communicate(timeout=180)[0].count("3000") == 2


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGUSR1])
def test_a_killed_or_signalled_rank_ends_the_job_which_then_resumes(tmp_path, number):
    with started(*mpiexec(), "-n", 3, *command(tmp_path, slow())) as process:
        wait_until(lambda: len(parts(tmp_path / "out.h5")) == 3, process)  # all ranks compute
        rank(process, 2).send_signal(number)
        status, errors = finish(process)
    assert status != 0
    if number == signal.SIGUSR1:
        assert status == 1 and errors.count("stopped by SIGUSR1") == 1
    assert_resumes(tmp_path / "out.h5", slow())


@pytest.mark.slow
def test_ctrl_c_at_the_launcher_saves_and_stops(tmp_path):
    with started(*mpiexec(), "-n", 2, *command(tmp_path, slow())) as process:
        wait_until(lambda: parts(tmp_path / "out.h5"), process)
        process.send_signal(signal.SIGINT)
        status, errors = finish(process)
    assert status != 0 and errors.count("stopped by SIGINT") == 1


@pytest.mark.slow
@pytest.mark.parametrize("silent", [0, 1])
def test_a_silent_rank_does_not_hang_the_job(tmp_path, silent):
    launch = [*mpiexec(), "-n", 2, *command(tmp_path, slow())]
    with started(*launch, env={"HPCNAV_TIMEOUT": "3"}) as process:
        wait_until(lambda: parts(tmp_path / "out.h5"), process)
        rank(process, silent).suspend()
        status, errors = finish(process)
    assert status != 0 and f"rank {silent} has been silent" in errors


@pytest.mark.slow
def test_a_rank_that_cannot_save_fails_the_job_with_its_cause(tmp_path):
    run = command(tmp_path, slow())
    limited = [sys.executable, "-c", LIMITED, *run[3:]]
    with started(*mpiexec(), "-n", 1, *run, ":", "-n", 1, *limited) as process:
        status, errors = finish(process)
    assert status == 1 and errors.count("File too large") == 1 and "Traceback" not in errors
    assert "rank 1" in sweep.status(tmp_path / "out.h5").failures[0]


LIMITED = """
import resource
from mpi4py import MPI
from hpcnav.cli import main
resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
main()
"""


@pytest.mark.slow
def test_bad_input_exits_2_and_is_reported_once(tmp_path):
    with started(*mpiexec(), "-n", 2, *command(tmp_path, small()), "--set", "dt=-1") as process:
        status, errors = finish(process)
    assert status == 2 and errors.count("dt must") == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    "environment, named",
    [
        ({"OMPI_COMM_WORLD_SIZE": "4"}, "started 4 processes"),
        ({"SLURM_STEP_NUM_TASKS": "4"}, "started 4 processes"),
        ({"MPI4PY_LIBMPI": "libmpi-that-is-not-installed.so"}, "no MPI library"),
    ],
)
def test_a_wrong_launcher_or_a_missing_library_is_named(tmp_path, environment, named):
    with started(*mpiexec()[:-1], *command(tmp_path, small()), env=environment) as process:
        status, errors = finish(process)
    assert status == 2 and named in errors and not (tmp_path / "out.h5.parts").exists()
