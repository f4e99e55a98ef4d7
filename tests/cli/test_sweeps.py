import os
import pty
import subprocess
import sys
from contextlib import suppress

import pytest

from hpcnav import sweep, tiles
from support.sweeps import HPCNAV, QUIET, assert_same_bits, job_file, load, small, undisturbed


def test_run_extend_and_refuse(cli, tmp_path):
    command = ["run", job_file(tmp_path, small()), "-o", tmp_path / "out.h5"]
    first = cli(*command, "--workers", 1, env={"PMI_SIZE": "2"})
    assert "without --backend mpi" in first.stderr
    assert (first.returncode, first.stdout) == (0, "")
    assert "computed 3,000 of 3,000" in first.stderr and "\x1b" not in first.stderr
    assert "computed 1,200 of 3,600" in cli(*command, "--set", "realizations=300").stderr
    assert_same_bits(tmp_path / "out.h5", undisturbed(small("realizations=300")))
    refused = cli(*command)
    assert refused.returncode == 2 and "realizations is 250, but 300" in refused.stderr


@pytest.mark.slow
def test_a_file_that_is_not_ours_is_replaced_only_when_asked(cli, tmp_path):
    output, job = tmp_path / "thesis.h5", job_file(tmp_path, small())
    output.write_text("precious")
    for command in (["run", job, "-o", output], ["merge", output]):
        refused = cli(*command)
        assert refused.returncode == 2 and "not an hpcnav archive" in refused.stderr
    assert output.read_text() == "precious" and len(list(tmp_path.iterdir())) == 2
    assert cli("run", job, "-o", output, "--overwrite").returncode == 0
    assert_same_bits(output, undisturbed(small()))


@pytest.mark.slow
@pytest.mark.parametrize(
    "name, named",
    [
        (".", "is a folder"),
        ("job.toml/out.h5", "cannot write"),
        ("job.toml", "the job file itself"),
        ("x" * 300, "too long"),
    ],
    ids=["folder", "under a file", "the job", "long name"],
)
def test_an_impossible_output_exits_2(cli, tmp_path, name, named):
    job = job_file(tmp_path, small())
    refused = cli("run", job, "-o", tmp_path / name, "--overwrite")
    assert refused.returncode == 2 and named in refused.stderr
    assert list(tmp_path.iterdir()) == [job] and job.read_text("utf-8") == small().to_toml()


def test_status_and_merge_of_an_unfinished_sweep(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(tiles, "MOST_BYTES", 1)
    output = tmp_path / "out.h5"
    assert cli("status", output).returncode == 2
    sweep.register(small(), output)
    done = sweep.compute_share(output, 0, 2, QUIET).computed
    shown = cli("status", output).stdout
    assert f"{done:,} of 3,000" in shown and f"left      {3000 - done:,} " in shown
    assert "not assembled" in shown and not output.exists()

    merged = cli("merge", output)
    assert merged.returncode == 0 and "unfinished" in merged.stdout
    found, expected = load(output), undisturbed(small())
    assert (found.log_error.isnull() == (found.completed == 0)).all()
    samples = expected.log_error_samples.where(found.realization < found.completed)
    assert found.log_error_samples.equals(samples) and 0 < found.completed.sum() <= done
    assert abs(found.log_error - samples.mean("realization")).max() < 1e-12


def test_a_terminal_gets_a_bar_with_the_time_left(tmp_path):
    ours, theirs = pty.openpty()
    command = [*HPCNAV, "run", job_file(tmp_path, small()), "-o", tmp_path / "out.h5"]
    shown = b""
    with subprocess.Popen(command, stderr=theirs, env=os.environ | {"TERM": "xterm"}):
        os.close(theirs)
        with suppress(OSError), os.fdopen(ours, "rb", 0) as terminal:
            while more := terminal.read(4096):
                shown += more
    assert all(x in shown.decode() for x in ("computing", "━━━", "100%", "left", "is complete"))


def test_run_imports_neither_xarray_nor_dask(tmp_path):
    command = [
        sys.executable,
        "-X",
        "importtime",
        "-m",
        "hpcnav",
        "run",
        job_file(tmp_path, small()),
    ]
    done = subprocess.run([*command, "-o", tmp_path / "o.h5"], capture_output=True, text=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "h5py" in imported and not imported & {"xarray", "pandas", "dask", "matplotlib"}
