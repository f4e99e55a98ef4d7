"""Runs under the rules that Windows has for files, imposed on Linux. Windows itself is not run."""

import errno
import fcntl
import os
import signal
import threading

import psutil
import pytest

import hpcnav
from hpcnav import InputError, RunError, files, sweep
from support.sweeps import QUIET, assert_same_bits, run, small, undisturbed


@pytest.fixture(autouse=True)
def windows(monkeypatch):
    """No sync without write access, no renaming or deleting an open file."""

    def fsync(descriptor, real=os.fsync):
        if fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_ACCMODE == os.O_RDONLY:
            raise OSError(errno.EBADF, "Bad file descriptor")
        real(descriptor)

    def unless_open(real):
        def call(*paths, **options):
            if open_files() & {str(path) for path in paths}:
                raise PermissionError(errno.EACCES, "Access is denied")
            return real(*paths, **options)

        return call

    monkeypatch.setattr(os, "fsync", fsync)
    for name in ("replace", "unlink"):
        monkeypatch.setattr(os, name, unless_open(getattr(os, name)))
    for name in ("chown", "sched_getaffinity", "fork"):
        monkeypatch.delattr(os, name)
    for name in ("SIGUSR1", "SIGHUP"):
        monkeypatch.delattr(signal, name)
    monkeypatch.setattr(files, "WINDOWS", True)


def open_files():
    return {file.path for file in psutil.Process().open_files()}


def test_run_extend_and_overwrite_while_the_earlier_result_is_held(tmp_path):
    output, held = tmp_path / "λ out.h5", []
    for job in (small(), small("realizations=300"), small("seed=1")):
        held.append(hpcnav.run(job, output, overwrite=job.seed == 1))
        assert_same_bits(held[-1].copy().load(), undisturbed(job))
    assert list(tmp_path.iterdir()) == [output]
    with pytest.raises(InputError, match="open it again"):
        held[0].load()


def test_an_archive_that_another_program_holds_is_named_and_nothing_is_lost(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "BUSY_PAUSES", (0.01,))
    output, larger = tmp_path / "out.h5", small("realizations=300")
    run(small(), output)
    with output.open("rb"):
        for job, overwrite in ((larger, False), (small("seed=1"), True)):
            with pytest.raises(RunError, match="open in a program that must close it"):
                run(job, output, overwrite=overwrite)
    assert sweep.resume(output, QUIET).computed == 0
    assert_same_bits(output, undisturbed(larger))


def test_a_file_that_is_open_for_a_moment_is_waited_for(tmp_path):
    path = tmp_path / "out.csv"
    path.write_text("old")
    with path.open() as reader, files.atomic(path) as temporary:
        temporary.write_text("new")
        kept = os.dup(reader.fileno())
        threading.Timer(0.1, os.close, [kept]).start()
        reader.close()
    assert path.read_text() == "new"
