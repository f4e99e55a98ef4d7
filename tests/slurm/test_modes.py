"""Undisturbed submissions to a real cluster, and those that it refuses."""

import os
import signal
import subprocess
from pathlib import Path

import pytest

from hpcnav import sweep
from support.cluster import (
    AWKWARD,
    LOCAL_SLURM,
    MODES,
    ONE_PER_NODE,
    arguments,
    computing,
    field,
    lasting,
    log,
    names_in,
    slurm,
    waiting,
    wrapped,
)
from support.sweeps import HPCNAV, assert_same_bits, finish, run, small, undisturbed, wait_until

pytestmark = pytest.mark.slurm

# What a shell inside another job, at a site with defaults of its own, would hand down.
INHERITED = {
    "SLURM_JOB_ID": "4000",
    "SLURM_CPU_BIND": "no_such_binding",
    "SLURM_MEM_PER_NODE": "100",
    "SLURM_RESTART_COUNT": "50",
    "SBATCH_TIMELIMIT": "3",
    "SBATCH_PARTITION": "elsewhere",
    "SQUEUE_PARTITION": "elsewhere",
}


@pytest.mark.parametrize("mode", MODES)
def test_two_nodes_give_the_bits_of_a_local_run(mode, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    job, output = lasting(), tmp_path / AWKWARD / f"{AWKWARD}.h5"
    account = "a b#c\"d'e\\f$(touch ran)"
    options = ("--mode", mode, "--tasks", 2, "--time", "0:20:00")
    site = ONE_PER_NODE | {"partition": "main", "account": account}
    with waiting(*arguments(tmp_path, job, output, *options, **site), env=INHERITED) as (wait, id):
        wait_until(lambda: set(computing(id)) == {"n1", "n2"}, wait)
        status, errors = finish(wait)
    assert status == 0, errors
    assert_same_bits(output, undisturbed(job))
    assert field(id, "TimeLimit") == "00:20:00"
    assert set(slurm("squeue", "-h", "-t", "all", "-j", id, "-o", "%a").split("\n")) == {account}
    assert "run 1," in log(output, f"{id}_0" if mode == "array" else id)
    assert names_in(tmp_path) == {AWKWARD, "job.toml", "site.toml"}
    assert names_in(output.parent) == {output.name, f"{output.name}.slurm"}
    assert {path.suffix for path in Path(f"{output}.slurm").iterdir()} == {".sh", ".log"}


def test_run_options_and_a_site_with_modules_and_no_exported_environment(cli, tmp_path):
    output = tmp_path / "back\\slash %j.h5"
    output.write_text("someone else's")
    options = ("--mode", "mpi", "--tasks", 2, "--set", "seed=5", "--kernel", "numpy", "--wait")
    words = arguments(
        tmp_path,
        small(),
        output,
        *options,
        cpus_per_task=2,
        mpi="mpich",
        setup=['module() { echo "module $*"; }'],
        modules=["gcc/13", "mpich;$(false)"],
        sbatch=["--export=NONE", "#SBATCH --nodes=2"],
    )
    assert cli(*words).returncode == 2
    done = cli(*words, "--overwrite")
    assert done.returncode == 0, done.stderr
    assert_same_bits(output, run(small("seed=5"), kernel="numpy"))
    (path,) = Path(f"{output}.slurm").glob("*.log")
    assert "module load gcc/13\nmodule load mpich;$(false)\n" in path.read_text()
    assert (field(path.stem, "NodeList"), field(path.stem, "NumCPUs")) == ("n[1-2]", "4")

    again = cli(*words)
    assert (again.returncode, "nothing to submit" in again.stdout) == (0, True)
    assert not slurm("squeue", "-h")


def test_an_array_stays_within_the_limit_and_extends_an_archive(tmp_path):
    output, larger = tmp_path / "out.h5", small("realizations=400")
    run(small(), output)
    words = arguments(tmp_path, larger, output, "--tasks", 50, "--wait")
    done = subprocess.run(
        [LOCAL_SLURM, "run", *HPCNAV, *map(str, words)],
        env=os.environ | {"LOCAL_SLURM_CONF": "MaxArraySize=3"},
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0, done.stderr
    assert "limits an array to 3 tasks" in done.stderr
    assert len(list(Path(f"{output}.slurm").glob("*_*.log"))) == 3
    assert_same_bits(output, undisturbed(larger))


def test_a_refusal_changes_nothing_even_with_overwrite(cli, tmp_path):
    output = tmp_path / "out.h5"
    output.write_text("kept")
    done = cli(*arguments(tmp_path, small(), output, "--overwrite", partition="absent"))
    assert done.returncode == 1
    assert "invalid partition specified: absent" in done.stderr
    assert "Traceback" not in done.stderr
    assert output.read_text() == "kept"
    assert names_in(tmp_path) == {"job.toml", "out.h5", "site.toml"}


def test_an_array_is_withdrawn_when_a_site_wrapper_refuses_its_merge(cli, tmp_path):
    sbatch = """[[ $* == *--dependency* ]] && { echo "too many jobs" >&2; exit 1; }
    echo "Welcome to cluster 7"; real "$@"; echo "12 hours left"
    """
    words = arguments(tmp_path, small(), tmp_path / "withdrawn.h5")
    done = cli(*words, env=wrapped(tmp_path, sbatch=sbatch))
    assert (done.returncode, "too many jobs" in done.stderr) == (1, True)
    state = slurm("squeue", "-h", "-t", "all", "-n", "hpcnav-array-withdrawn", "-o", "%T")
    assert state == "CANCELLED"
    assert not list(tmp_path.glob("withdrawn*"))


@pytest.mark.parametrize(
    ("mode", "site", "cause"),
    [
        ("array", {"setup": ["true", "ls /no/such/folder"]}, "line 2 of the profile's setup"),
        ("mpi", {"mpi": "none"}, "the launcher started 2 processes"),
        ("dask", {"interface": "absent0"}, "the profile's interface is of no use on n1"),
    ],
)
def test_wait_shows_why_a_job_could_not_start_its_work(mode, site, cause, cli, tmp_path):
    output = tmp_path / "out.h5"
    done = cli(*arguments(tmp_path, small(), output, "--mode", mode, "--tasks=2", "--wait", **site))
    assert done.returncode == 1
    assert cause in done.stderr
    assert "Traceback" not in done.stderr
    assert sweep.status(output).failures


def test_jobs_outlive_an_interrupted_wait_and_a_second_submission_names_them(cli, tmp_path):
    output = tmp_path / "out.h5"
    words = arguments(tmp_path, small(), output, "--mode", "dask", sbatch=["--begin=now+1hour"])
    with waiting(*words) as (wait, id):
        assert "pending" in wait.stderr.readline()
        wait.send_signal(signal.SIGINT)
        status, errors = finish(wait)
    assert (status, f"scancel {id}" in errors) == (1, True)
    assert field(id, "JobState") == "PENDING"

    keys = Path(f"{output}.slurm/{id}.keys")
    keys.touch()
    assert f"scancel {id}" in cli(*words).stderr
    assert keys.exists()
    slurm("scancel", id)
    assert cli(*words).returncode == 0
    assert not keys.exists()  # as after a node's failure
