"""A lazy Dataset keeps its numbers or raises, whatever becomes of its archive."""

import pickle
import shutil
import subprocess
import sys

import pytest
import xarray as xr

import hpcnav
from hpcnav import InputError
from hpcnav_analysis import open_archive
from support.sweeps import assert_same_bits, in_ci, run, small, undisturbed

CHANGES = {
    "reordered": lambda path: run(small("control.decay=[0.25, 1.0]"), path),
    "extended": lambda path: run(small("realizations=300"), path),
    "overwritten": lambda path: run(small("seed=1"), path, overwrite=True),
    "removed": lambda path: path.unlink(),
}


def closed(data):
    data.close()
    return data


def evicted(data):
    with xr.set_options(file_cache_maxsize=1), open_archive(data.encoding["source"]):
        return data


def pickled(data):
    return pickle.loads(pickle.dumps(closed(data)))


def chunked(data):
    return closed(data).chunk()


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("let_go", [closed, *in_ci(evicted, pickled, chunked)])
def test_a_dataset_that_let_go_of_its_file_never_reads_another(tmp_path, let_go, change):
    path = tmp_path / "out.h5"
    both = [let_go(hpcnav.run(small(), path)), let_go(open_archive(path))]
    CHANGES[change](path)
    for data in both:
        with pytest.raises(InputError, match="open it again"):
            data.log_error.load()


@pytest.mark.parametrize("let_go", [closed, evicted, pickled, chunked])
def test_it_reads_its_own_archive_again_even_from_a_copy_and_elsewhere(
    tmp_path, monkeypatch, let_go
):
    monkeypatch.chdir(tmp_path)
    data = let_go(hpcnav.run(small(), "out.h5"))
    shutil.copy("out.h5", "copy.h5")
    shutil.move("copy.h5", "out.h5")
    monkeypatch.chdir("/")
    assert_same_bits(data.load(), undisturbed(small()))


@pytest.mark.slow
def test_another_process_checks_too(tmp_path):
    path = tmp_path / "out.h5"
    sent = pickle.dumps(hpcnav.run(small(), path).chunk())
    command = [sys.executable, "-c", "import pickle, sys; pickle.load(sys.stdin.buffer).load()"]
    assert subprocess.run(command, input=sent).returncode == 0
    CHANGES["overwritten"](path)
    assert b"open it again" in subprocess.run(command, input=sent, capture_output=True).stderr


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    run(small(), "~/a.h5")
    assert (tmp_path / "a.h5").exists()
    assert_same_bits(open_archive("~/a.h5"), undisturbed(small()))
