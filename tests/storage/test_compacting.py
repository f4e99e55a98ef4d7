"""With a lowered floor, the parts of small sweeps must stay within their limit."""

import random
import sys
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import pytest
from distributed import Client, LocalCluster

from hpcnav import kernels, sweep, tiles
from hpcnav.storage import sizes, survey
from hpcnav.storage.compacting import Compactor
from hpcnav.storage.jobs.registry import Entry
from hpcnav.storage.output import Output
from hpcnav.sweep.work import SweepWork
from hpcnav.tiles import Tile
from support.sweeps import (
    QUIET,
    assert_same_bits,
    finish,
    in_ci,
    job_file,
    mpiexec,
    parts,
    run,
    small,
    started,
    undisturbed,
    wait_until,
)

FLOOR = 400_000
LOWERED = f"""
from hpcnav import cli, tiles
from hpcnav.storage import sizes
sizes.FLOOR, tiles.STORING_SECONDS, tiles.tile_seconds = {FLOOR}, 0, lambda *_: 1e-4
cli.main()
"""
# So that no run can finish before its kill, each computes at most 50,000 realizations.
STALLING = """
import threading
from hpcnav.sweep.work import SweepWork
def compute(work, tile, cancelled, real=SweepWork.compute, begun=[]):
    begun.append(len(tile.points) * (tile.stop - tile.start))
    if sum(begun) > 50_000:
        threading.Event().wait()
    return real(work, tile, cancelled)
SweepWork.compute = compute
"""


def many(*overrides):
    """Twelve points whose batches take 1.5 MB, and whose archive takes 36 kB."""
    return small("realizations=12_050", "output.times=41", "output.samples=false", *overrides)


def lower(monkeypatch, floor=FLOOR):
    """Also split every point, as in a long run."""
    monkeypatch.setattr(sizes, "FLOOR", floor)
    monkeypatch.setattr(tiles, "STORING_SECONDS", 0)
    monkeypatch.setattr(tiles, "tile_seconds", lambda *_: 1e-4)


def held(output):
    """The bytes in the folder of parts, but for the new archive itself."""
    size = 0
    for path in Path(f"{output}.parts").glob("*"):
        with suppress(FileNotFoundError):
            size += 0 if ".draft" in path.name else path.stat().st_size
    return size


def after_each_write(monkeypatch, look):
    """Look when a file is whole, and has not yet replaced another."""

    def replace(source, target, real=Path.replace):
        look()
        return real(source, target)

    monkeypatch.setattr(Path, "replace", replace)


@contextmanager
def watched(output):
    seen, done = [], threading.Event()

    def watch():
        while not done.wait(0.002):
            seen.append(held(output))

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield seen
    finally:
        done.set()
        watcher.join()


@pytest.mark.slow
@pytest.mark.parametrize(
    "job, floor",
    [(many(), FLOOR), (many("output.samples=true", "output.times=101", "realizations=5050"), 0)],
    ids=["the floor", "three archives"],
)
@pytest.mark.parametrize("way", ["run", *in_ci("extension", "shares")])
def test_the_parts_stay_within_the_limit(tmp_path, monkeypatch, job, floor, way):
    output, expected, seen = tmp_path / "out.h5", undisturbed(job), []
    limit = max(floor, 3 * sizes.sizes_of(job).archive)
    lower(monkeypatch, floor)
    after_each_write(monkeypatch, lambda: seen.append(held(output)))
    if way == "extension":
        run(type(job).load(job, ["realizations=2550", "control.decay=[0.25]"]), output)
    sweep.register(job, output)
    if way == "shares":
        assert sum(sweep.compute_share(output, i, 3, QUIET).computed for i in (2, 0, 1)) == (
            job.size * job.realizations
        )
        assert sweep.merge(output, progress=False).complete
    assert_same_bits(run(job, output), expected)
    assert limit / 10 < max(seen) <= sizes.sizes_of(job).parts == limit
    assert list(tmp_path.iterdir()) == [output]


@pytest.mark.slow
def test_where_all_batches_fit_they_are_counted_in_full(tmp_path, monkeypatch):
    output, seen = tmp_path / "out.h5", []
    lower(monkeypatch, sizes.FLOOR)
    after_each_write(monkeypatch, lambda: seen.append(held(output)))
    monkeypatch.setattr("hpcnav.storage.saving.SMALL_BYTES", 0)
    run(many(), output)
    assert 3 * FLOOR < max(seen) <= sizes.sizes_of(many()).parts < 1.1 * max(seen)


def stored_in_three_parts(output):
    """Point 0 has a gap, which also keeps the batches of point 1 beside it on disk."""
    job = sweep.register(small("realizations=450"), output)
    work = SweepWork(Entry.of(job, kernels.STREAM), Output.at(output), "compiled", "local")
    paths = []
    for points, start, stop in [([0, 1, 2], 0, 100), ([1, 2], 100, 300), ([0, 1], 300, 450)]:
        with work.saving() as save:
            save([work.compute(Tile(np.array(points), start, stop))])
        paths += set(parts(output)) - set(paths)
    return job, paths, Compactor(work.output, work.entry, None, tick=lambda: None, warn=print)


def test_compacting_loses_nothing_on_the_way_and_keeps_what_is_beyond_a_gap(tmp_path, monkeypatch):
    output, seen = tmp_path / "out.h5", []
    job, paths, compact = stored_in_three_parts(output)

    def unlink(path, missing_ok=False, real=Path.unlink):
        real(path, missing_ok)
        seen.append(sweep.status(output).done)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "unlink", unlink)
        compact()
    assert len(seen) >= 3 and set(seen) == {1000}
    assert [path.exists() for path in paths] == [True, False, True]
    once = parts(output)
    compact()
    assert parts(output) == once
    assert sweep.resume(output, QUIET).computed == 12 * 450 - 1000
    assert_same_bits(output, undisturbed(job))


def test_a_damaged_part_is_not_folded(tmp_path, capsys):
    job, paths, compact = stored_in_three_parts(tmp_path / "out.h5")
    good = paths[1].read_bytes()
    paths[1].write_bytes(good[:9] + bytes([good[9] ^ 1]) + good[10:])
    compact()
    assert f"{paths[1]} is damaged" in capsys.readouterr().out
    assert_same_bits(run(job, tmp_path / "out.h5"), undisturbed(job))


def test_a_look_that_compacting_overtakes_still_sees_everything(tmp_path, monkeypatch):
    _, _, compact = stored_in_three_parts(tmp_path / "out.h5")

    def read_index(path, verify, real=survey.read_index):
        monkeypatch.undo()
        compact()
        return real(path, verify=verify)

    monkeypatch.setattr(survey, "read_index", read_index)
    assert sweep.status(tmp_path / "out.h5").done == 1000


@pytest.mark.slow
def test_kills_at_random_moments_lose_nothing_and_keep_the_limit(tmp_path, monkeypatch):
    job, output, moments = many(), tmp_path / "out.h5", random.Random(2)
    script = STALLING + LOWERED
    command = [sys.executable, "-c", script, "run", job_file(tmp_path, job), "-o", output]
    sweep.register(job, output)
    done, expected = 0, undisturbed(job)
    with watched(output) as seen:
        for workers in (1, 3):
            with started(*command, "--workers", workers) as process:
                wait_until(lambda before=done: sweep.status(output).done > before + 20_000, process)
                time.sleep(moments.uniform(0, 0.1))
                done = sweep.status(output).done
                process.kill()
            assert sweep.status(output).done >= done
        lower(monkeypatch)
        assert 0 < sweep.resume(output, QUIET).computed <= job.size * job.realizations - done
    assert max(seen) <= FLOOR
    assert_same_bits(output, expected)


@pytest.mark.slow
@pytest.mark.mpi
def test_mpi_keeps_the_limit_and_the_bits(tmp_path):
    output = tmp_path / "out.h5"
    command = [sys.executable, "-c", LOWERED, "run", job_file(tmp_path, many()), "-o", output]
    command = [*mpiexec(), "-n", 2, *command, "--backend=mpi", "--workers=1"]
    with watched(output) as seen, started(*command) as process:
        status, errors = finish(process)
    assert status == 0, errors
    assert 0 < max(seen) <= FLOOR
    assert_same_bits(output, undisturbed(many()))


@pytest.mark.slow
def test_dask_keeps_the_limit_and_the_bits(tmp_path, monkeypatch):
    output, expected, seen = tmp_path / "out.h5", undisturbed(many()), []
    lower(monkeypatch)
    after_each_write(monkeypatch, lambda: seen.append(held(output)))
    loopback = dict.fromkeys(["dashboard_address", "worker_dashboard_address"], "127.0.0.1:0")
    cluster = LocalCluster(
        n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", **loopback
    )
    with cluster, Client(cluster) as client:
        assert_same_bits(run(many(), output, backend="dask", client=client), expected)
    assert 0 < max(seen) <= FLOOR
