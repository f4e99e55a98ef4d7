"""Runs in terminals that close, in pools of processes, and under limits on memory."""

import os
import pty
import signal
import subprocess
import sys
from contextlib import contextmanager

import psutil
import pytest

from hpcnav import Job, sweep
from support.sweeps import (
    HPCNAV,
    assert_same_bits,
    finish,
    job_file,
    parts,
    slow,
    small,
    started,
    undisturbed,
    wait_until,
)

IN_PYTHON = [sys.executable, "-c", "import sys, hpcnav; hpcnav.run(sys.argv[1], sys.argv[3])"]


@contextmanager
def until_its_terminal_closes(*command):
    """A process whose terminal is closed once it shows a bar."""
    ours, theirs = pty.openpty()
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), theirs)
    env = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(list(map(str, command)), env=env, **streams) as process:
        os.close(theirs)
        try:
            with os.fdopen(ours, "rb", 0) as terminal:
                shown = b""
                while b"computing" not in shown:
                    shown += terminal.read(4096)
            yield process
        finally:
            process.kill()


@pytest.mark.slow
@pytest.mark.parametrize("program", [[*HPCNAV, "run"], IN_PYTHON], ids=["command", "script"])
def test_a_disowned_run_outlives_its_terminal(tmp_path, program):
    job, output = slow(1), tmp_path / "out.h5"
    with until_its_terminal_closes(*program, job_file(tmp_path, job), "-o", output) as process:
        assert not output.exists()
        assert process.wait(180) == 0
    assert_same_bits(output, undisturbed(job))


@pytest.mark.slow
def test_a_hang_up_saves_and_stops_except_under_nohup(tmp_path):
    output = tmp_path / "out.h5"
    command = [*HPCNAV, "run", job_file(tmp_path, slow()), "-o", output]
    with started("env", "--default-signal=HUP", *command) as process:
        wait_until(lambda: parts(output), process)
        process.send_signal(signal.SIGHUP)
        status, errors = finish(process)
    assert status == 1 and "stopped by SIGHUP" in errors
    with started("nohup", *command) as process:
        assert any("stored already" in line for line in process.stderr)
        process.send_signal(signal.SIGHUP)
        assert finish(process)[0] == 0


POOL = """
import glob, multiprocessing, sys, time, hpcnav
with multiprocessing.get_context("fork").Pool(1) as pool:
    pool.apply_async(hpcnav.run, sys.argv[1:])
    while not glob.glob(sys.argv[2] + ".parts/*.part"):
        time.sleep(0.01)
"""


@pytest.mark.slow
def test_a_pool_can_end_its_worker_which_saves_first(tmp_path):
    output = tmp_path / "out.h5"
    with started(sys.executable, "-c", POOL, job_file(tmp_path, slow()), output) as process:
        assert finish(process)[0] == 0
    assert sweep.status(output).done > 0 and not output.exists()


FORKED = """
import multiprocessing, sys, hpcnav
def run(output):
    hpcnav.run(sys.argv[1], output, backend="dask", workers=1, kernel="numpy")
run(None)
with multiprocessing.get_context("fork").Pool(1) as pool:
    pool.apply(run, sys.argv[2:])
"""


@pytest.mark.slow
def test_dask_works_in_a_fork_of_a_process_that_used_it(tmp_path):
    output = tmp_path / "out.h5"
    with started(sys.executable, "-c", FORKED, job_file(tmp_path, small()), output) as process:
        status, errors = finish(process)
    assert status == 0, errors
    assert sweep.status(output).complete


def limited(kilobytes):
    return ["sh", "-c", f'ulimit -v {kilobytes} && exec "$@"', "sh"]


def test_only_as_many_threads_start_as_the_address_space_has_room_for(tmp_path):
    job, output = small("realizations=3000"), tmp_path / "out.h5"
    command = [*HPCNAV, "run", job_file(tmp_path, job), "-o", output, "--workers", 64]
    with started(*limited(1_500_000), *command) as process:
        status, errors = finish(process)
    assert status == 0 and "of 64 threads" in errors, errors
    assert_same_bits(output, undisturbed(job))


def huge_grid():
    axis = {"from": 0.1, "to": 1, "count": 10**4}
    tables = {"realizations": 1, "duration": 1, "network": {"noise": 0.1}, "output": {"times": 2}}
    return Job.load(tables | {"control": {"strength": axis, "decay": axis}})


def test_a_lack_of_memory_is_a_clear_error_that_status_lists(tmp_path):
    output = tmp_path / "out.h5"
    command = [*HPCNAV, "run", job_file(tmp_path, huge_grid()), "-o", output]
    with started(*limited(1_000_000), *command) as process:
        status, errors = finish(process)
    assert status == 1 and "Traceback" not in errors and "ulimit -v" in errors
    [failure] = sweep.status(output).failures
    assert "out of memory" in failure


@pytest.mark.slow
def test_term_is_heeded_while_a_huge_grid_is_planned(tmp_path):
    output = tmp_path / "out.h5"
    with started(*HPCNAV, "run", job_file(tmp_path, huge_grid()), "-o", output) as process:
        wait_until(lambda: any(tmp_path.glob("*/*.job")), process)
        watched = psutil.Process(process.pid)
        before = watched.cpu_times().user
        wait_until(lambda: watched.cpu_times().user > before + 1, process)
        process.terminate()
        wait_until(lambda: watched.status() == psutil.STATUS_ZOMBIE)
        assert watched.cpu_times().user < before + 5  # planning takes several times as long
        assert "stopped by SIGTERM" in finish(process)[1]
