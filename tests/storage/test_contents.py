"""Storage keeps whatever a job measures. Here a made-up kernel measures made-up quantities."""

import tracemalloc

import h5py
import numpy as np
import pytest
import xarray as xr

from hpcnav import accuracy, kernels, measures, statistics, sweep, tiles
from hpcnav.statistics import (
    BATCH,
    Contents,
    Derived,
    Kept,
    Mean,
    Outcome,
    Summary,
    Total,
    Variance,
)
from hpcnav.storage import saving
from hpcnav.storage.archive import chunks
from hpcnav.storage.rows import folding
from hpcnav.storage.sizes import sizes_of
from support.simulating import fold_whole_batches
from support.sweeps import QUIET, assert_same_bits, load, run, small

pytestmark = pytest.mark.filterwarnings("ignore:numpy.ndarray size changed")

SIDE = 20  # of the map, whose 20 replicates make a piece of 64 kB


def made_up_contents(job):
    def per_realization(values, completed):
        return values["fold/spikes"].sum(axis=1) / completed[:, None, None]

    quantities = (
        Mean("θ_mean", "an angle", ("time",)),
        Total("histogram", "counts", ("time", "bin"), dtype="<i8"),
        Variance("θ_variance", "its variance", ("time",), of="θ_mean"),
        Kept("θ_paths", "the first paths", ("trajectory", "time")),
        Total("fold/spikes", "spikes", ("fold/replicate", "y", "x")),
        Derived("rate", "spikes in a realization", ("y", "x"), compute=per_realization),
        Kept("lost_time", "inf if never", ("realization",)),
    )
    coordinates = {
        "time": np.arange(4.0),
        "bin": np.array([-1, 1]),
        "fold/replicate": range(20),
        **dict.fromkeys("xy", np.linspace(0, 1, SIDE)),
        "trajectory": range(120),
        "realization": range(job.realizations),
    }
    return Contents(quantities, coordinates)


def angles(strength, start, stop):
    """(point, realization, time). At the last two times, realization 150 is +inf and NaN."""
    j = np.arange(start, stop)[:, None]
    found = np.sin(strength[:, None, None] * j + np.arange(4))
    found[:, j.ravel() == 150, 2:] = np.inf, np.nan
    return found


def lost_times(theta):
    return np.where(theta[..., 0] > 0, theta[..., 1], np.inf)


def piece(strength, start, stop):
    theta = angles(strength, start, stop)
    with np.errstate(invalid="ignore"):
        values = {
            "θ_mean": theta.mean(axis=1),
            "θ_variance": theta.var(axis=1, ddof=1),
            "histogram": np.stack([(theta < 0).sum(axis=1), (theta >= 0).sum(axis=1)], axis=-1),
            "fold/spikes": np.zeros((len(theta), 20, SIDE, SIDE)),
        }
    values["fold/spikes"][:, start // BATCH % 20] = theta[..., 0].sum(axis=1)[:, None, None]
    return Summary(np.array([stop - start]), {k: x[None].astype(float) for k, x in values.items()})


def made_up_kernel(job, points, start, stop, *_):
    strength, pieces = job.values(points)["strength"], []
    for first in range(start, stop, BATCH):
        pieces.append(piece(strength, first, min(first + BATCH, stop)))
        if start == 0:
            pieces = [fold_whole_batches(made_up_contents(job), statistics.join(*pieces))]
    theta = angles(strength, start, stop)
    kept = {"θ_paths": theta[:, : max(0, 120 - start)], "lost_time": lost_times(theta)}
    return Outcome(statistics.join(*pieces), kept)


@pytest.fixture(autouse=True)
def made_up(monkeypatch):
    monkeypatch.setattr(measures, "contents", made_up_contents)
    monkeypatch.setattr(kernels, "simulate", made_up_kernel)
    # The check of the step compares log errors, which this kernel does not measure.
    monkeypatch.setattr(accuracy, "check_step", lambda *_: accuracy.StepCheck(0, 0, 0.0, 0.0))


def job_of(strengths, realizations):
    fixed = ["control.decay=1", "cues.interval=1"]
    return small(*fixed, f"control.strength={strengths}", f"realizations={realizations}")


@pytest.mark.parametrize("engine", ["h5netcdf", "netcdf4"])
def test_the_archive_holds_the_statistics_of_all_realizations(tmp_path, engine):
    job = job_of([0.5, 2, 3], 430)
    sweep.complete(job, tmp_path / "out.h5", QUIET)
    found = xr.load_dataset(tmp_path / "out.h5", engine=engine)
    theta = angles(np.array([0.5, 2, 3]), 0, 430)
    assert set(found) == {
        "θ_mean",
        "θ_variance",
        "θ_paths",
        "histogram",
        "rate",
        "lost_time",
        "completed",
    }
    with np.errstate(invalid="ignore"):
        np.testing.assert_allclose(found["θ_mean"], theta.mean(axis=1), atol=1e-14)
        np.testing.assert_allclose(found["θ_variance"], theta.var(axis=1, ddof=1))
    np.testing.assert_array_equal(found.histogram.sel(bin=-1), (theta < 0).sum(axis=1), strict=True)
    np.testing.assert_allclose(found.rate.isel(x=3, y=5), theta[..., 0].mean(axis=1), atol=1e-14)
    np.testing.assert_array_equal(found["θ_paths"], theta[:, :120])
    np.testing.assert_array_equal(found.lost_time, lost_times(theta))
    assert found.rate.dims == ("strength", "y", "x")
    sizes = []
    with h5py.File(tmp_path / "out.h5") as file:
        file.visititems(lambda _, x: sizes.append(x.nbytes if "long_name" in x.attrs else 0))
    assert sizes_of(job).archive == sum(sizes)


def test_rows_larger_than_a_tile_or_block_extend_to_the_same_bits(tmp_path, monkeypatch):
    fresh = run(job_of([3, 0.5, 2], 1270))
    monkeypatch.setattr(tiles, "MOST_BYTES", 10_000)
    monkeypatch.setattr(chunks, "BLOCK_BYTES", 10_000)
    run(job_of([0.5, 2], 250), tmp_path / "out.h5")
    assert_same_bits(run(job_of([3, 0.5, 2], 1270), tmp_path / "out.h5"), fresh)


def test_a_point_that_is_not_begun_is_nan_with_no_counts(tmp_path):
    run(job_of([0.5, 2], 130), tmp_path / "out.h5")
    sweep.register(job_of([0.5, 2, 3], 130), tmp_path / "out.h5")
    sweep.merge(tmp_path / "out.h5", progress=False)
    empty = load(tmp_path / "out.h5").sel(strength=3)
    assert not empty.histogram.any() and empty.completed == 0
    assert all(empty[name].isnull().all() for name in ("θ_mean", "rate", "lost_time", "θ_paths"))


@pytest.mark.slow
def test_memory_stays_bounded_where_an_extension_has_many_large_batches(tmp_path, monkeypatch):
    monkeypatch.setattr(tiles, "MOST_BYTES", 2**19)
    monkeypatch.setattr(chunks, "BLOCK_BYTES", 2**19)
    monkeypatch.setattr(folding, "READ_BYTES", 2**19)
    monkeypatch.setattr(saving, "SMALL_BYTES", 2**19)
    monkeypatch.setattr(saving, "LARGE_BYTES", 2**20)
    run(job_of([0.5, 2, 3], 200), tmp_path / "out.h5")
    tracemalloc.start()
    try:
        sweep.complete(
            job_of([0.5, 2, 3], 30_000),
            tmp_path / "out.h5",
            sweep.Options(workers=1, progress=False),
        )
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 10e6  # of 58 MB of batches, or 19 MB at each point
