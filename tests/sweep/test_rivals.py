"""Several runs at one output."""

import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from hpcnav import InputError, RunError, kernels, sweep, tiles
from hpcnav.storage import read_header
from hpcnav.storage.jobs.registry import Entry
from hpcnav.storage.merging import merge_parts
from hpcnav.storage.output import Output
from hpcnav.storage.saving import Saver
from hpcnav.sweep.work import SweepWork
from support.sweeps import (
    HPCNAV,
    QUIET,
    assert_same_bits,
    finish,
    in_ci,
    job_file,
    parts,
    run,
    slow,
    small,
    started,
    undisturbed,
    wait_until,
)

ATTEMPTS = [0, *in_ci(1, 2, 3, 4)]


def race(output, jobs):
    """Start all jobs at once, and give each one's error or None."""
    barrier = threading.Barrier(len(jobs))

    def attempt(job):
        barrier.wait()
        try:
            sweep.complete(job, output, QUIET)
        except (InputError, RunError) as error:
            return error

    with ThreadPoolExecutor(len(jobs)) as pool:
        return list(pool.map(attempt, jobs))


def merge_slowly(output, job, meanwhile):
    """Something happens while the new archive is being written."""

    def written(points):
        if points:
            meanwhile()

    entry = Entry.of(job, kernels.STREAM)
    merge_parts(Output.at(output), entry, threads=1, partial=True, written=written, warn=print)


@pytest.mark.slow
def test_two_commands_both_finish_while_status_and_merge_look_on(tmp_path):
    output = tmp_path / "out.h5"
    command = [*HPCNAV, "run", job_file(tmp_path, slow()), "-o", output]
    with started(*command) as first, started(*command, "--workers", 2) as second:
        wait_until(lambda: parts(output), first)
        assert 0 < sweep.status(output).done <= sweep.merge(output).done
        assert finish(first)[0] == finish(second)[0] == 0
    assert_same_bits(output, undisturbed(slow()))
    assert not parts(output)


@pytest.mark.parametrize("attempt", ATTEMPTS)
def test_racing_runs_of_one_job_all_succeed(tmp_path, attempt):
    assert race(tmp_path / "out.h5", [small()] * 4) == [None] * 4
    assert_same_bits(tmp_path / "out.h5", undisturbed(small()))
    assert not parts(tmp_path / "out.h5")


@pytest.mark.parametrize("attempt", ATTEMPTS)
def test_of_racing_different_jobs_at_most_one_is_accepted(tmp_path, attempt):
    jobs = [small(f"seed={seed}") for seed in range(3)]
    errors = race(tmp_path / "out.h5", jobs)
    winners = [job for job, error in zip(jobs, errors, strict=True) if error is None]
    assert len(winners) <= 1 and all("seed is" in str(error) for error in errors if error)
    for job in winners:
        assert_same_bits(tmp_path / "out.h5", undisturbed(job))


@pytest.mark.parametrize("attempt", ATTEMPTS)
def test_a_job_racing_with_its_extension_never_replaces_it(tmp_path, attempt):
    larger = small("realizations=300")
    assert race(tmp_path / "out.h5", [small(), larger])[1] is None
    assert_same_bits(tmp_path / "out.h5", undisturbed(larger))


def test_a_slow_merge_does_not_replace_an_archive_that_overtook_it(tmp_path):
    output, larger = tmp_path / "out.h5", small("realizations=300")
    sweep.register(small(), output)
    sweep.compute_share(output, 0, 1, QUIET)
    with pytest.raises(RunError, match="extended"):
        merge_slowly(output, small(), lambda: run(larger, output))
    assert read_header(output).job == larger and list(tmp_path.iterdir()) == [output]


def test_a_merge_does_not_publish_over_a_job_that_overwrote_its_own(tmp_path):
    output, others = tmp_path / "out.h5", [small("seed=1")]
    sweep.register(small(), output)

    def overwrite_once():
        if others:
            sweep.register(others.pop(), output, overwrite=True)

    with pytest.raises(RunError, match="replaced the job"):
        merge_slowly(output, small(), overwrite_once)
    assert sweep.status(output).job == small("seed=1") and not output.exists()


def test_of_two_drafts_that_saw_the_same_archive_only_one_is_published(tmp_path, monkeypatch):
    output = Output.at(tmp_path / "out.h5")
    output.folder.mkdir()
    mine, rival = output.new_file("draft"), output.new_file("draft")

    def overtaken_just_after_looking(self):
        monkeypatch.undo()
        rival.write_text("rival")
        assert output.publish(rival, None)

    mine.write_text("mine")
    monkeypatch.setattr(Output, "identity", overtaken_just_after_looking)
    assert not output.publish(mine, None)
    assert output.path.read_text() == "rival"


def test_an_overwritten_run_is_told_and_adds_nothing(tmp_path):
    output, entry = Output.at(tmp_path / "out.h5"), Entry.of(small(), kernels.STREAM)
    sweep.register(small(), output.path)
    work, saver = SweepWork(entry, output, "compiled", "local"), Saver(output, entry)
    run(small("seed=1"), output.path, overwrite=True)
    with pytest.raises(RunError, match="replaced the job"):
        saver.add([work.compute(next(tiles.cut(work.grid(), 1)))])
        saver.save()
    assert_same_bits(run(small("seed=1"), output.path), undisturbed(small("seed=1")))


def test_shares_stay_disjoint_whenever_each_one_runs(tmp_path, monkeypatch):
    monkeypatch.setattr(tiles, "MOST_BYTES", 5000)
    output, computed = tmp_path / "out.h5", []
    sweep.register(small(), output)
    for index, workers in ((2, 1), (0, 3), (2, 2), (1, 2)):
        options = sweep.Options(workers=workers, progress=False)
        computed.append(sweep.compute_share(output, index, 3, options).computed)
        sweep.merge(output)
    assert computed[2] == 0 and computed.count(0) == 1 and sum(computed) == 12 * 250
    assert_same_bits(output, undisturbed(small()))


def test_only_abandoned_temporary_files_of_ours_are_removed(tmp_path):
    output = Output.at(tmp_path / "out.h5")
    output.folder.mkdir()
    with subprocess.Popen([sys.executable, "-c", ""]) as ended:
        pass
    live = output.new_file("scratch")
    dead = live.with_name(live.name.replace(f"+{os.getpid()}+", f"+{ended.pid}+"))
    remote, old, users = (
        output.folder / x for x in ("@n1+1+a.draft", "@n1+1+b.draft", "notes.job")
    )
    for path in (live, dead, remote, old, users):
        path.touch()
    os.utime(old, (0, 0))
    output.remove_abandoned()
    assert set(output.folder.iterdir()) == {live, remote, users}
    run(small(), output.path, overwrite=True)
    assert list(output.folder.iterdir()) == [users]
