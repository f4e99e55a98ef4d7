"""The analysis commands, on archives of every kind and on files that are none."""

import shutil
import sys
from pathlib import Path
from types import SimpleNamespace

import h5py
import numpy as np
import pandas as pd
import pytest

from hpcnav import Job, __version__, run
from hpcnav.cli import main
from support.archives import JOBS, KINDS, archive
from support.own_models import RESET
from support.simulating import flat_job

COMMANDS = {
    "info": [],
    "plot": ["-o", "out.png"],
    "optimum": ["-o", "out.csv"],
    "compare": ["--between", "interval", "-o", "out.csv"],
    "export": ["-o", "out.csv"],
    "report": ["-o", "out.html"],
}


@pytest.fixture
def hpcnav(tmp_path, monkeypatch, capsys):
    """Run a command in this process, which spares each test the imports."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["hpcnav", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        return SimpleNamespace(status=stopped.value.code, **capsys.readouterr()._asdict())

    return run


@pytest.fixture
def made(tmp_path_factory):
    return lambda kind: archive(tmp_path_factory, kind)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_every_command_on_every_kind_of_archive(hpcnav, made, kind):
    path = made(kind)
    before = path.read_bytes(), path.stat().st_mtime_ns
    over = {"exact": "asymmetry", "recorded": "landmarks"}.get(kind, "decay")
    for command, *arguments in [
        ["info"],
        ["optimum", "--over", over, "-o", "best.csv"],
        ["compare", path, "-o", "same.csv"],
        ["export", "-o", "out.csv"],
        ["export", "-o", "out.mat"],
        ["report", "-o", "out.html"],  # which draws each kind of figure
    ]:
        result = hpcnav(command, path, *arguments)
        if (kind, command) == ("point", "optimum"):
            assert result.status == 2 and "fixed at 1: there are no axes" in result.err
        else:
            told = f"Wrote {arguments[-1]}\n" if command in ("optimum", "compare") else ""
            assert (result.status, result.err) == (0, told)
    assert len(pd.read_csv("out.csv")) == flat_job(**JOBS.get(kind, JOBS["valley"])).size
    assert set(pd.read_csv("same.csv")["difference"].dropna()) <= {0}
    assert (path.read_bytes(), path.stat().st_mtime_ns) == before


def test_every_command_on_a_model_of_the_users_own(hpcnav):
    run(RESET, "own.h5", progress=False).close()
    assert "  on_cue     estimate += λ * (cue - estimate)" in hpcnav("info", "own.h5").out
    result = hpcnav("optimum", "own.h5", "--against", "K")
    assert "Searching over λ" in result.err and "λ = prefactor * K^exponent" in result.out
    focus = ["--quantity", "focus", "--window", "5:"]
    for command, *arguments in [
        ["optimum", *focus, "--maximize", "-o", "best.csv"],
        ["compare", *focus, "--between", "K", "-o", "less.csv"],
        ["plot", *focus, "--at", "k=0"],
        ["plot", "--quantity", "focus", "--by", "K", "--at", "λ=1", "-o", "curves.svg"],
    ]:
        assert hpcnav(command, "own.h5", *arguments).status == 0
    assert pd.read_csv("best.csv")["λ"].between(0.5, 1.2).all()
    assert (pd.read_csv("less.csv")["difference"] > 0).all()  # with less noise


def test_info_says_what_ran_and_how_far(hpcnav, made):
    text = hpcnav("info", made("unfinished")).out
    for part in [
        "13 values from 0.1 to 6.4 (log scale)",
        "200 realizations of duration 8, seed 0",
        "noise = 0.1",
        "no, 66.3 %: 62 points finished, 14 partly computed, 28 not computed",
        f"hpcnav {__version__}",
    ]:
        assert part in text


def test_the_printed_job_is_the_job(hpcnav, made, tmp_path):
    (tmp_path / "job.toml").write_text(hpcnav("info", made("five_axes"), "--job").out, "utf-8")
    assert Job.load(tmp_path / "job.toml") == flat_job(**JOBS["five_axes"])


def test_optimum_writes_its_columns_and_the_fit(hpcnav, made, tmp_path):
    arguments = ["--over", "decay", "-o", "best.csv", "--fit", "fit.csv"]
    result = hpcnav("optimum", made("valley"), *arguments)
    best = pd.read_csv(tmp_path / "best.csv")
    expected = ["strength", "interval", "decay", "decay_low", "decay_high", "log_error", "at_edge"]
    assert list(best.columns[:7]) == expected
    assert ((best["decay_low"] < best["decay"]) & (best["decay"] < best["decay_high"])).all()
    assert f"{best['found'].sum()} of 8 optima found" in result.out
    slope = np.polyfit(*np.log(best.query("interval == 2")[["strength", "decay"]]).T.values, 1)[0]
    assert pd.read_csv(tmp_path / "fit.csv")["exponent"][1] == pytest.approx(slope)


@pytest.mark.slow
def test_a_table_needs_no_matplotlib(cli, made):
    result = cli("optimum", made("valley"), env={"PYTHONPROFILEIMPORTTIME": "1"})
    assert "optima found" in result.stdout
    assert "xarray" in result.stderr and " matplotlib" not in result.stderr


def test_the_joint_optimum_is_printed(hpcnav, made):
    text = hpcnav("optimum", made("valley"), "--over", "strength,decay", "--at", "interval=2").out
    assert text.split()[:4] == ["interval", "strength", "strength_low", "strength_high"]


@pytest.mark.parametrize(
    ("name", "start", "arguments"),
    [
        ("out.png", b"\x89PNG", []),
        ("out.pdf", b"%PDF", ["--kind", "trajectories"]),
        ("out.SVG", b"<?xml", ["--quantity", "variance"]),
    ],
)
def test_plot_formats(hpcnav, made, name, start, arguments):
    assert hpcnav("plot", made("point"), "-o", name, *arguments).status == 0
    assert Path(name).read_bytes().startswith(start)


@pytest.mark.slow
def test_plot_takes_axes_a_window_and_a_selection(cli, made, tmp_path):
    arguments = ["--x", "interval", "--y", "decay", "--at", "strength=1", "--window", "4:"]
    plain_terminal = {"PYTHONIOENCODING": "ascii"}
    command = ["plot", made("valley"), "--quantity", "variance", *arguments]
    result = cli(*command, cwd=tmp_path, env=plain_terminal)
    assert "Var r averaged over t = 4 to 8" in result.stdout
    assert (tmp_path / "archive_valley.png").exists()


def test_each_between_counts(hpcnav, made):
    pairs = ["--between", "interval=4,2", "--between", "strength=1,3"]
    assert hpcnav("compare", made("valley"), *pairs, "-o", "out.csv").status == 0
    with h5py.File(made("valley")) as file:
        expected = file["log_error"][1, :, 0] - file["log_error"][3, :, 1]
    np.testing.assert_allclose(pd.read_csv("out.csv")["difference"], expected)


def test_the_nearest_value_is_told_beside_the_output(hpcnav, made):
    near, exact = (
        hpcnav("compare", made("valley"), "--between", "interval", "--at", f"decay={value}")
        for value in (1, 1.13137)
    )
    assert "there is no decay = 1, so the nearest is taken: 1.13137" in near.err
    assert (near.out, exact.err) == (exact.out, "")


def test_two_archives_are_not_compared_at_different_nearest_values(hpcnav, made):
    arguments = ["compare", made("valley"), made("line")]
    result = hpcnav(*arguments, "--at", "decay=1")
    assert result.status == 2
    advice = result.err.partition("ask for ")[2].split()
    assert "decay: 1.13137 against 1" in hpcnav(*arguments, *advice).out


def test_optimum_draws_and_can_maximize(hpcnav, made):
    result = hpcnav("optimum", made("valley"), "--x", "interval", "-o", "best.svg")
    assert result.err == "Wrote best.svg\n" and "best decay τ" in Path("best.svg").read_text(
        "utf-8"
    )
    hpcnav("optimum", made("line"), "--maximize", "-o", "worst.csv")
    with h5py.File(made("line")) as file:
        worst = file["decay"][np.argmax(file["log_error"])]
    assert pd.read_csv("worst.csv")["decay"].item() == worst


def test_compare_two_values_of_an_axis(hpcnav, made):
    arguments = ["--between", "model=field,reduced", "--at", "feedback=discrete", "-o", "out.png"]
    text = hpcnav("compare", made("five_axes"), *arguments).out
    assert "model: field against reduced" in text and "realizations are paired" in text
    assert "size of the difference: median " in text and Path("out.png").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["plot", "--at", "interval=3"], "no interval = 3: the values are 2, 4"),
        (["plot", "-o", "out.jpg"], "end its name in .png or .pdf or .svg"),
        (["plot", "--x", "decay", "--y", "tau"], "name two different axes"),
        (["plot", "--kind", "curves", "--time", "2"], "--time does not apply"),
        (["plot", "--kind", "curves", "--quantity", "log_error"], "no curve over time"),
        (["plot", "--quantity", "variance", "--window", "4"], "write it like 10:40"),
        (["optimum", "-o", "a.csv", "--fit", "a.csv"], "name two files"),
        (["optimum", "--against", "rate", "-o", "a.csv"], "name a numeric axis from strength"),
        (["compare"], "name a second archive"),
        (["compare", "--between", "strength"], "gives 4 values to compare"),
        (["compare", "--between", "interval=2,2"], "name two different values"),
        (["compare", "--between", "interval=2,2.0"], "name two different values"),
        (["compare", "--between", "interval", "--between", "Δt=2,4"], "interval is compared twice"),
        (["plot", "--at", "decay=0.1", "--at", "tau=0.2"], "decay is selected twice"),
        (["plot", "--x", "decay", "--x", "interval"], "--x is given 2 times"),
        (["export", "-o", "a.csv", "--output=b.csv"], "--output is given 2 times"),
        (["optimum", "--quantity", "variance", "--quantity", "log_error"], "given 2 times"),
        (["optimum", "--x", "interval"], "--x does not apply to a table"),
        (["optimum", "--over", "strength,decay", "--at", "Δt=2", "-o", "a.png"], "no other axis"),
    ],
)
def test_bad_options_exit_2_and_write_nothing(hpcnav, made, tmp_path, arguments, message):
    result = hpcnav(arguments[0], made("valley"), *arguments[1:])
    assert result.status == 2 and message in result.err
    assert not list(tmp_path.iterdir())


def truncate(path):
    path.write_bytes(path.read_bytes()[:-1000])


def replace_with_foreign(path):
    with h5py.File(path, "w") as file:
        file["log_error"] = np.zeros(3)


def make_newer(path):
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 99


def corrupt_a_chunk(path):
    with h5py.File(path) as file:
        chunk = file["diverged"].id.get_chunk_info(0)
    with path.open("r+b") as raw:
        raw.seek(chunk.byte_offset)
        raw.write(b"\xff" * chunk.size)


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (truncate, "is truncated"),
        (replace_with_foreign, "another program wrote it"),
        (make_newer, "format version 99"),
        (corrupt_a_chunk, "is damaged"),
        (Path.unlink, "does not exist"),
    ],
)
def test_a_file_that_is_no_good_archive_exits_2(hpcnav, made, tmp_path, command, spoil, cause):
    spoil(Path(shutil.copy(made("valley"), "bad.h5")))
    result = hpcnav(command, "bad.h5", *COMMANDS[command])
    assert result.status == 2 and "bad.h5" in result.err and cause in result.err
    assert not list(tmp_path.glob("*out*"))


@pytest.mark.parametrize("command", [name for name in COMMANDS if name != "info"])
@pytest.mark.parametrize("alias", [Path.symlink_to, Path.hardlink_to, None])
def test_an_archive_is_never_an_output(hpcnav, made, command, alias):
    output = Path(COMMANDS[command][-1])
    source = Path(shutil.copy(made("valley"), "sweep.h5" if alias else output))
    if alias:
        alias(output, source)
    result = hpcnav(command, source, *COMMANDS[command], "--overwrite")
    assert result.status == 2 and "never changes" in result.err
    assert output.read_bytes() == made("valley").read_bytes()


@pytest.mark.parametrize("command", [name for name in COMMANDS if name != "info"])
def test_a_file_is_replaced_only_when_asked(hpcnav, made, command):
    output = Path(COMMANDS[command][-1])
    output.write_text("mine")
    arguments = [command, made("valley"), *COMMANDS[command], "--at", "strength=1"]
    arguments += ["--at", "decay=0.1"] * (command != "optimum")
    assert "--overwrite" in hpcnav(*arguments).err and output.read_text() == "mine"
    assert hpcnav(*arguments, "--overwrite").status == 0 and output.read_bytes() != b"mine"
