"""--overwrite loses nothing before the new archive is there, and files keep their access."""

import os
import signal
import sys
import tempfile
from pathlib import Path

import pytest

from hpcnav import RunError, sweep
from support.sweeps import (
    HPCNAV,
    QUIET,
    assert_same_bits,
    catches,
    finish,
    job_file,
    parts,
    run,
    slow,
    small,
    started,
    undisturbed,
    wait_until,
)

NOBODY = 65534
# Root may write anywhere. The first run imports all that is needed while that is still allowed.
AS_A_USER = f"""
import os, sys, hpcnav
job, output, overwrite = sys.argv[1:]
hpcnav.run(job, kernel="numpy", progress=False)
if os.getuid() == 0:
    os.setgroups([]), os.setgid({NOBODY}), os.setuid({NOBODY})
try:
    print(hpcnav.run(job, output, kernel="numpy", overwrite=overwrite == "True").realizations)
except hpcnav.InputError as error:
    print(error)
"""


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def unfinished_extension(output):
    run(small(), output)
    sweep.register(small("realizations=300"), output)
    sweep.compute_share(output, 0, 1, QUIET)


@pytest.fixture
def public():
    """A folder that any user can reach, unlike pytest's."""
    with tempfile.TemporaryDirectory() as name:
        Path(name).chmod(0o777)
        yield Path(name)


def as_a_user(job, output, overwrite=False):
    with started(sys.executable, "-c", AS_A_USER, job, output, overwrite) as process:
        printed, errors = process.communicate(timeout=180)
    assert process.returncode == 0, errors
    return printed


@pytest.mark.slow
def test_ctrl_c_while_the_job_loads_changes_nothing(tmp_path):
    output, recording = tmp_path / "data" / "out.h5", tmp_path / "laps.csv"
    unfinished_extension(output)
    before = contents(output.parent)
    rows = (f"{i / 100},{i / 100 % 6.283185}\n" for i in range(1_000_000))
    recording.write_text("time,angle\n" + "".join(rows))
    (tmp_path / "job.toml").write_text('[motion.recording]\nfile = "laps.csv"\n')
    with started(*HPCNAV, "run", tmp_path / "job.toml", "-o", output, "--overwrite") as process:
        wait_until(lambda: catches(process, signal.SIGTERM), process)
        process.send_signal(signal.SIGINT)
        status, errors = finish(process)
    assert status == 1 and "stopped by SIGINT. The output is unchanged" in errors
    assert contents(output.parent) == before


def test_a_backend_that_fails_to_start_changes_nothing(tmp_path, monkeypatch):
    unfinished_extension(tmp_path / "out.h5")
    before = contents(tmp_path)
    monkeypatch.setattr(sys, "executable", str(tmp_path / "uninstalled"))
    with pytest.raises(RunError, match=r"cannot start a dask worker.*The output is unchanged"):
        run(small("seed=1"), tmp_path / "out.h5", backend="dask", overwrite=True)
    assert contents(tmp_path) == before


def test_registering_can_be_undone_until_something_is_computed(tmp_path):
    output = tmp_path / "out.h5"
    unfinished_extension(output)
    before = contents(tmp_path)
    for seed in (1, 2):
        sweep.register(small(f"seed={seed}"), output, overwrite=True)
    assert sweep.undo_overwrite(output) and sweep.status(output).job == small("seed=1")
    assert sweep.undo_overwrite(output) and contents(tmp_path) == before
    sweep.register(small("seed=1"), output, overwrite=True)
    sweep.compute_share(output, 0, 1, QUIET)
    assert not sweep.undo_overwrite(output)
    assert sweep.merge(output).complete and list(tmp_path.iterdir()) == [output]


@pytest.mark.slow
def test_a_killed_overwrite_keeps_the_old_archive_and_then_its_access(cli, tmp_path):
    output = tmp_path / "data" / "out.h5"
    run(small(), output)
    group = NOBODY if os.getuid() == 0 else max(os.getgroups(), default=os.getgid())
    os.chown(output, -1, group)
    output.chmod(0o640)
    command = [*HPCNAV, "run", job_file(tmp_path, slow()), "-o", output, "--overwrite"]
    with started(*command) as process:
        wait_until(lambda: parts(output) and not output.exists(), process)
        process.kill()
    aside = Path(f"{output}.parts") / "overwritten-1"
    assert f"set aside {aside}" in cli("status", output).stdout
    assert_same_bits(aside / "out.h5", undisturbed(small()))
    for job, overwrite in ((small("seed=1"), True), (small("seed=1", "realizations=300"), False)):
        assert_same_bits(run(job, output, overwrite=overwrite), undisturbed(job))
        assert (output.stat().st_mode & 0o777, output.stat().st_gid) == (0o640, group)
        assert list(output.parent.iterdir()) == [output]


@pytest.mark.slow
def test_an_unwritable_parts_folder_is_refused_and_changes_nothing(public):
    output, job = public / "out.h5", job_file(public, small("seed=1"))
    unfinished_extension(output)
    Path(f"{output}.parts").chmod(0o555)
    before = contents(public)
    assert "cannot write the parts" in as_a_user(job, output, overwrite=True)
    assert contents(public) == before


@pytest.mark.slow
def test_a_complete_archive_in_a_read_only_folder_is_returned(public):
    output, job = public / "out.h5", job_file(public, small())
    larger = job_file(public, small("realizations=300"), "larger.toml")
    run(small(), output)
    public.chmod(0o555)
    assert as_a_user(job, output) == "250\n"
    assert "cannot write output" in as_a_user(larger, output)
