"""What needs no cluster: the scripts, the checks, and reading SLURM's answers."""

import os
import re
import subprocess

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from hpcnav.errors import InputError, RunError
from hpcnav.slurm.commands import Queued, job_in
from hpcnav.slurm.environment import options_in
from hpcnav.slurm.preparing import Request, prepare
from hpcnav.slurm.scripts import scripts_for, word
from support.cluster import AWKWARD, MODES, names_in


@given(
    st.binary().filter(lambda name: b"\0" not in name) | st.text("a'\"\\$`!%\n x").map(str.encode)
)
@example(AWKWARD.encode())
def test_bash_reads_any_name_back_from_one_line(name):
    quoted = word(os.fsdecode(name))
    assert quoted.isascii()
    assert quoted.isprintable()
    assert subprocess.check_output(["bash", "-c", f"printf %s {quoted}"]) == name


@pytest.mark.parametrize("mode", MODES)
def test_a_dry_run_prints_the_scripts_and_writes_nothing(mode, cli, tmp_path):
    options = ("--mode", mode, "--tasks", 7, "--time", "2-0", "--profile", "example", "--dry-run")
    done = cli("submit", "quick", "-o", f"new/{AWKWARD}.h5", *options, cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    assert not names_in(tmp_path)
    subprocess.run(["bash", "-n"], input=done.stdout, text=True, check=True)
    assert {
        "--array=0-6" if mode == "array" else "--ntasks=7",
        *("--partition=compute", "--account=my-project", "--qos=normal", "--time=2-00:00:00"),
        *("--cpus-per-task=4", "--mem-per-cpu=1G", "--signal=B:USR1@120"),
    } <= set(re.findall(r"^#SBATCH (.*)", done.stdout, re.MULTILINE))
    assert "\n#SBATCH --hold" not in done.stdout
    assert ("--dependency=afterany" in done.stdout) == (mode == "array")


@pytest.mark.slow
def test_a_dry_run_does_not_overwrite(cli, tmp_path):
    (tmp_path / "out.h5").write_text("kept")
    done = cli("submit", "quick", "-o", "out.h5", "--overwrite", "--dry-run", cwd=tmp_path)
    assert done.returncode == 0
    assert [path.read_text() for path in tmp_path.iterdir()] == ["kept"]


def test_with_no_sbatch_nothing_is_written(cli, tmp_path):
    done = cli("submit", "quick", "-o", "new/out.h5", cwd=tmp_path)
    assert done.returncode == 1
    assert done.stderr.startswith("hpcnav: there is no sbatch")
    assert not names_in(tmp_path)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mode": "pbs"}, "--mode must be one of array, mpi, dask, got 'pbs'"),
        ({"kernel": "gpu"}, "--kernel must be one of compiled, numpy"),
        ({"tasks": 0}, "--tasks must be from 1"),
        ({"time": "2h"}, "--time must be MINUTES"),
        ({"profile": "absent.toml"}, "there is no profile absent.toml: start from a copy of"),
        ({"overrides": ["control.decay=-1"]}, "control.decay must be above 0"),
        ({}, "out.h5.slurm is in the way of the logs"),
    ],
)
def test_bad_input_is_refused(options, message, tmp_path):
    (tmp_path / "out.h5.slurm").touch()
    with pytest.raises(InputError, match=re.escape(message)):
        prepare(Request("quick", tmp_path / "out.h5", **options))


@pytest.mark.slow
def test_the_default_number_of_tasks_grows_with_the_work(tmp_path):
    def tasks(dt):
        return prepare(Request("fig7", tmp_path / "out.h5", [f"dt={dt}"]))[1].tasks

    assert 1 == tasks(0.05) < tasks(1e-4) < tasks(1e-6) == 100


@pytest.mark.slow
def test_a_short_limit_leaves_time_to_work_and_warns_of_too_little(tmp_path, capsys):
    request = Request("fig7", tmp_path / "out.h5", ["duration=400000"], tasks=1, time="2")
    for script in scripts_for(prepare(request)[1]):
        assert "#SBATCH --signal=B:USR1@30\n" in script.text
    assert "10 requeues allows 0:16:30" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("realizations", "tasks", "profile", "cpus"),
    [
        (100, 20, None, 1),
        (10**4, 20, None, 3),
        (10**5, 20, None, 8),
        (10**5, 2, None, 2),
        (100, 20, "example", 4),
    ],
)
def test_the_merge_asks_for_a_cpu_for_each_gigabyte(realizations, tasks, profile, cpus, tmp_path):
    axes = [f"control.{key}={{from=1, to=2, count=160}}" for key in ("strength", "decay")]
    keys = [*axes, f"realizations={realizations}", "duration=2"]
    _, plan = prepare(Request("fig7A", tmp_path / "out.h5", keys, tasks=tasks, profile=profile))
    array, merge = (options_in(script.text)["cpus-per-task"] for script in scripts_for(plan))
    assert (int(array), int(merge)) == (plan.profile.cpus_per_task, cpus)


@pytest.mark.parametrize(
    ("printed", "job"),
    [
        ("12\n", Queued("12")),
        ("12;west\n", Queued("12", "west")),
        ("Down on 3 May\n12\n4000 hours left\n", Queued("12")),
        ("Submitted batch job 12\n", Queued("12")),
        ("Submitted batch job 2 on cluster x\n", Queued("2", "x")),
    ],
)
def test_the_job_id_is_found_among_banners(printed, job):
    assert job_in(printed) == job


def test_no_job_id_is_an_error():
    with pytest.raises(RunError, match="sbatch printed no job id, but 'Down on 3 May'"):
        job_in("Down on 3 May\n")
