import sys
from subprocess import CompletedProcess

import numpy as np
import pytest

from hpcnav import Job
from hpcnav.cli import main


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """As `cli`, but in this process, and in `tmp_path`."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["hpcnav", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        return CompletedProcess(arguments, ended.value.code, *capsys.readouterr())

    monkeypatch.chdir(tmp_path)
    return run


@pytest.fixture
def recorded(tmp_path):
    rows = "".join(f"{t},{t * np.pi / 2}\n" for t in np.arange(101) / 10)
    (tmp_path / "run.csv").write_text(f"time,angle\n{rows}")
    (tmp_path / "job.toml").write_text(
        '[motion.recording]\nfile = "run.csv"\ntime = 1\nangle = 2\nangle_unit = "rad"\n'
        "[control]\nstrength = 1\n[cues]\nlandmarks = [2, 4]\n"
    )
    return tmp_path / "job.toml"


def test_jobs_lists_the_figures_in_order(command):
    names = [line.split()[0] for line in command("jobs").stdout.splitlines()]
    assert names.index("fig7") < names.index("fig7A") < names.index("fig10") < names.index("quick")


def test_a_printed_job_is_the_bundled_one_whatever_the_code_page(cli, tmp_path):
    printed = cli("jobs", "FIG7b", env={"PYTHONIOENCODING": "cp1252"})
    (tmp_path / "mine.toml").write_text(printed.stdout, encoding="utf-8")
    assert Job.load(tmp_path / "mine.toml") == Job.load("fig7B")


def test_plan_applies_settings_and_warns_without_compiling(cli):
    arguments = ("plan", "quick", "--set", "cues.interval=inf", "--set", "control.decay=1")
    done = cli(*arguments, env={"PYTHONPROFILEIMPORTTIME": "1"})
    assert done.returncode == 0
    assert "4 points: 4 strength" in done.stdout and "core-hours" in done.stdout
    assert "warning: control.strength has no effect" in done.stderr
    assert "hpcnav.kernels.costs" in done.stderr and "llvmlite" not in done.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["jobs", "fig7z"], "did you mean"),
        (["plan", "quick", "--set", "control.lambda=1"], "did you mean strength?"),
        (["plan", "quick", "--plot", "path.png"], "has no [motion.recording]"),
    ],
)
def test_bad_input_exits_2_with_one_line(command, tmp_path, arguments, message):
    done = command(*arguments)
    assert (done.returncode, done.stdout, list(tmp_path.iterdir())) == (2, "", [])
    (line,) = done.stderr.splitlines()
    assert message in line


def test_plan_sums_up_a_recording_and_draws_it_only_where_it_may(command, recorded):
    picture = recorded.with_name("path.png")
    picture.write_bytes(b"mine")
    refused = command("plan", recorded, "--plot", picture)
    assert (refused.returncode, picture.read_bytes()) == (2, b"mine")
    done = command("plan", recorded, "--plot", picture, "--overwrite")
    assert picture.read_bytes().startswith(b"\x89PNG")
    for fact in ("101 samples", "2.50", "1.57 rad/s", "no bound is known"):
        assert fact in done.stdout


WANDERING = """
[equations]
start = "δ = 0"
on_cue = "δ += normal_x"
error = "δ"
[motion]
wander = 0.2
arena = { size = [1, 1] }
[cues]
wall_distance = 0.05
"""


def test_plan_draws_a_wandering_path(command, tmp_path):
    (tmp_path / "job.toml").write_text(WANDERING, encoding="utf-8")
    done = command("plan", "job.toml", "--plot", "p.png")
    assert (done.returncode, done.stderr) == (0, "")
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


def test_plan_prints_greek_in_any_code_page(cli, tmp_path):
    (tmp_path / "job.toml").write_text(WANDERING, encoding="utf-8")
    done = cli("plan", tmp_path / "job.toml", env={"PYTHONIOENCODING": "ascii"})
    assert (done.returncode, done.stderr) == (0, "")
    assert r"\u03b4" in done.stdout


def test_bad_equations_exit_2_with_a_mark_before_any_work(command, tmp_path):
    (tmp_path / "job.toml").write_text(WANDERING.replace("normal", "nromal"), encoding="utf-8")
    done = command("run", "job.toml", "-o", "out.h5")
    assert (done.returncode, [path.name for path in tmp_path.iterdir()]) == (2, ["job.toml"])
    message, line, mark = done.stderr.splitlines()
    assert message.endswith("equations.on_cue: unknown name nromal_x: did you mean normal_x?")
    assert line[mark.index("^") :] == "nromal_x"
