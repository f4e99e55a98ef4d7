"""Arrays for jobs with a precision, Sobol sampling, waves, or too long a step."""

import os
import re
from pathlib import Path

import pytest

from hpcnav import sweep
from hpcnav.planning import core_seconds
from hpcnav.slurm import preparing
from hpcnav.storage import read_header
from support.cluster import arguments
from support.sweeps import (
    assert_same_bits,
    job_file,
    precise,
    run,
    small,
    sobol,
    stored_job,
    undisturbed,
)

# For every Python process: waves for small jobs, and a note of each fold.
WAVES = """
import sys
from hpcnav import tiles
from hpcnav.storage import compacting, sizes
sizes.FLOOR, tiles.STORING_SECONDS, tiles.tile_seconds = 100_000, 0, lambda *_: 1e-4
def write(*arguments, real=compacting.Compactor._write):
    real(*arguments)
    print("folded", file=sys.stderr)
compacting.Compactor._write = write
"""


@pytest.fixture
def submit(cli, output):
    def submit(job, tasks=2, env=None):
        done = cli(*arguments(output.parent, job, output, "--tasks", tasks, "--wait"), env=env)
        assert done.returncode == 0, done.stderr
        return done.stderr

    return submit


def logs(output, pattern="*.log"):
    return [path.read_text("utf-8") for path in Path(f"{output}.slurm").glob(pattern)]


@pytest.mark.slurm
def test_a_precision_is_settled_once_and_as_in_a_local_run(submit, output):
    said, expected = submit(precise()), undisturbed(precise())
    assert "".join([said, *logs(output)]).count("For ±0.01: ") == said.count("For ±0.01: ") == 1
    assert read_header(output).job == stored_job(expected) != precise()
    assert_same_bits(output, expected)


def test_the_choice_is_told_before_the_tasks_are_sized_for_it(output, monkeypatch, capsys):
    chosen, sized = stored_job(undisturbed(precise())), []

    def seconds(job, kernel):
        sized.append((job, capsys.readouterr().err))
        return core_seconds(job, kernel)

    monkeypatch.setattr(preparing, "core_seconds", seconds)
    preparing.prepare(preparing.Request(str(job_file(output.parent, precise())), output))
    [(job, said)] = sized
    assert job == chosen
    assert re.fullmatch(rf"For ±0.01: .*realizations = {chosen.realizations}\b.*\n", said)


@pytest.mark.slurm
def test_sobol_sampling_is_extended_to_the_bits_of_a_local_run(submit, output):
    larger = sobol("realizations=512", "cues.interval=[0.5, 1, 2]")
    run(sobol(), output)
    submit(larger)
    assert_same_bits(output, undisturbed(larger))


@pytest.mark.slurm
def test_waves_take_no_more_tasks_than_points_and_keep_the_bits(submit, output, tmp_path):
    two_points = ("control.strength=1", "cues.interval=2")
    job = small(*two_points, "realizations=12_050", "output.times=41", "output.samples=false")
    (tmp_path / "site").mkdir()
    (tmp_path / "site/sitecustomize.py").write_text(WAVES)
    path = os.pathsep.join([str(tmp_path / "site"), *filter(None, [os.getenv("PYTHONPATH")])])
    said = submit(job, tasks=5, env={"PYTHONPATH": path})
    assert "only 2 of the 5 tasks; for more cores, pass --mode mpi or dask" in said
    assert [log.count("folded") > 1 for log in logs(output, "*_*.log")] == [True, True]
    assert_same_bits(output, undisturbed(job))


@pytest.mark.parametrize(
    ("mode", "realizations", "tasks"),
    [("array", 10**8, 32), ("dask", 10**8, 50), ("array", 10**4, 50)],
)
def test_only_an_array_of_waves_is_limited_by_its_points(mode, realizations, tasks, output, capsys):
    keys = [f"realizations={realizations}", "output.samples=false"]
    job, plan = preparing.prepare(preparing.Request("quick", output, keys, mode, tasks=50))
    assert (job.size, plan.tasks) == (32, tasks)
    assert ("--mode mpi or dask" in capsys.readouterr().err) == (tasks < 50)


@pytest.mark.slurm
def test_the_merges_warning_of_the_step_reaches_wait_and_status(submit, output, cli):
    said = submit(small('scheme="euler"', "dt=0.4"))
    warning = sweep.status(output).step_warning
    assert warning.startswith("dt = 0.4 is too long")
    assert said.count(f"warning: {warning}") == 2  # before it is queued, and at the end
    assert f"warning   {warning}" in cli("status", output).stdout
