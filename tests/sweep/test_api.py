import asyncio
import signal
import tempfile
import threading
from concurrent.futures import CancelledError, ThreadPoolExecutor

import pytest

import hpcnav
from hpcnav import InputError, RunError, accuracy, kernels, sweep, tiles
from hpcnav.job import restore_job
from hpcnav.storage.archive import chunks, writer
from hpcnav.sweep import merging, progress
from support.sweeps import (
    QUIET,
    assert_same_bits,
    in_ci,
    job_file,
    parts,
    run,
    small,
    undisturbed,
    wait_until,
)


@pytest.mark.parametrize("kernel", ["compiled", *in_ci("numpy")])
@pytest.mark.parametrize("workers, most_bytes", [(1, 1), (2, 5000), (5, 20_000)])
def test_workers_and_tile_sizes_do_not_change_a_bit(monkeypatch, kernel, workers, most_bytes):
    job = small("realizations=430", "cues.rate=0.5", "output.trajectories=120", "duration=2.4")
    expected = run(job, workers=1, kernel=kernel)
    monkeypatch.setattr(tiles, "MOST_BYTES", most_bytes)
    assert_same_bits(run(job, workers=workers, kernel=kernel), expected)


def test_the_merge_works_on_all_its_cpus_at_once_and_changes_no_bit(monkeypatch):
    expected, meeting, met = undisturbed(small()), threading.Barrier(12), []

    def fold_rows(*arguments, real=writer.fold_rows):
        met.append(meeting.wait(180))
        return real(*arguments)

    monkeypatch.setattr(chunks, "BLOCK_POINTS", 1)
    monkeypatch.setattr(merging, "allowed_cpus", lambda: 12)
    monkeypatch.setattr(writer, "fold_rows", fold_rows)
    assert_same_bits(run(small()), expected)
    assert len(met) == 12


def test_tiles_are_computed_while_the_step_is_checked(tmp_path, monkeypatch):
    output, expected = tmp_path / "out.h5", undisturbed(small())

    def check_step(*_):
        wait_until(lambda: parts(output))
        return accuracy.StepCheck(1, 1, 1.0, 1.0, "too long")

    monkeypatch.setattr(accuracy, "check_step", check_step)
    assert_same_bits(run(small(), output), expected)
    assert sweep.status(output).step_warning == "too long"


def test_a_failed_run_gives_up_the_check_of_its_step(tmp_path, monkeypatch):
    ended = []

    def check_step(job, kernel, tick):
        try:
            wait_until(tick)
        except BaseException as error:
            ended.append(type(error))

    monkeypatch.setattr(accuracy, "check_step", check_step)
    monkeypatch.setattr(kernels, "simulate", None)
    with pytest.raises(RunError, match="a tile failed"):
        run(small(), tmp_path / "out.h5")
    assert ended == [CancelledError]


def test_with_no_output_the_results_are_in_memory_and_nothing_is_left(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    found = hpcnav.run(job_file(tmp_path, small()))
    assert [path.name for path in tmp_path.iterdir()] == ["job.toml"]
    assert_same_bits(found, undisturbed(small()))
    assert restore_job(found.attrs["job"]) == small()


def test_a_lazy_result_stays_right_while_its_archive_is_extended(tmp_path):
    with hpcnav.run(small(), str(tmp_path / "new" / "out.h5")) as lazy:
        assert run(small("realizations=300"), tmp_path / "new" / "out.h5").realizations == 300
        assert_same_bits(lazy, undisturbed(small()))


def test_it_runs_on_a_thread_and_inside_an_event_loop_and_restores_signal_handlers():
    async def notebook_cell():
        return run(small())

    handler = signal.getsignal(signal.SIGINT)
    with ThreadPoolExecutor(1) as pool:
        assert_same_bits(pool.submit(run, small()).result(), asyncio.run(notebook_cell()))
    assert signal.getsignal(signal.SIGINT) is handler


def test_a_link_to_an_archive_extends_the_archive_and_keeps_its_mode(tmp_path):
    run(small(), tmp_path / "out.h5")
    (tmp_path / "out.h5").chmod(0o600)
    (tmp_path / "link.h5").symlink_to("out.h5")
    run(small("realizations=300"), tmp_path / "link.h5")
    assert (tmp_path / "link.h5").is_symlink()
    assert (tmp_path / "out.h5").stat().st_mode & 0o777 == 0o600
    assert sweep.status(tmp_path / "out.h5").done == 12 * 300


@pytest.mark.parametrize(
    "options, named",
    [
        ({"backend": "slurm"}, "backend must be one of"),
        ({"kernel": "c"}, "kernel must be one of"),
        ({"workers": 0}, "workers must be"),
        ({"workers": 1.5}, "workers must be"),
        ({"workers": 10**6}, "workers must be"),
        ({"backend": "mpi", "scheduler": "s.json"}, "backend is mpi"),
        ({"scheduler": "s.json", "workers": 2}, "its own workers"),
        ({"client": "a client"}, "distributed.Client"),
    ],
)
def test_bad_options_are_refused_before_anything_is_overwritten(tmp_path, options, named):
    (tmp_path / "out.h5").write_text("precious")
    with pytest.raises(InputError, match=named):
        run(small(), tmp_path / "out.h5", overwrite=True, **options)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]


def test_a_failing_tile_is_reported_and_the_others_are_kept(tmp_path, monkeypatch):
    def simulate(job, points, *rest, real=kernels.simulate):
        if 11 in points:
            raise MemoryError("no room")
        return real(job, points, *rest)

    output = tmp_path / "out.h5"
    with monkeypatch.context() as patch, pytest.raises(RunError, match="MemoryError: no room"):
        patch.setattr(tiles, "MOST_BYTES", 5000)
        patch.setattr(kernels, "simulate", simulate)
        run(small(), output, workers=1)
    state = sweep.status(output)
    assert "no room" in state.failures[0] and state.done > 0
    assert sweep.resume(output, QUIET).computed == state.left
    assert sweep.status(output).failures == []


def test_plain_lines_give_the_time_left_at_the_rate_since_the_first_result(monkeypatch, capsys):
    moments = iter([0, 20, 20.5, 30])
    monkeypatch.setattr(progress, "monotonic", lambda: next(moments))
    with progress.showing("computing", 100, enabled=True) as advance:
        for amount in (10, 1, 19):
            advance(amount)
    assert capsys.readouterr().err == "computing  30%, 0:00:30 gone, 0:00:35 left\n"
