"""An archive of each format version, as that version wrote it. These files never change."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import hpcnav
from hpcnav import kernels, sweep
from hpcnav.storage import FORMAT_VERSION, read_header, sizes
from hpcnav_analysis import open_archive
from support.sweeps import QUIET, load, run

VERSIONS = range(1, FORMAT_VERSION + 1)


def stored(version):
    return Path(__file__).with_name(f"version{version}.hdf5")


def assert_close(first, second):
    """The file may come from another kind of CPU."""
    assert set(first.variables) == set(second.variables)
    xr.testing.assert_allclose(first, second, rtol=0, atol=1e-9)


@pytest.mark.parametrize("version", VERSIONS)
def test_it_opens_whole_and_its_job_gives_it_again(version):
    header = read_header(stored(version))
    assert header.format_version == version
    with open_archive(stored(version)) as data:
        assert np.isfinite(data.error_trajectories).all()
        assert_close(data, hpcnav.run(header.job))


def test_the_latest_can_be_extended(tmp_path):
    output = shutil.copy(stored(FORMAT_VERSION), tmp_path / "out.h5")
    larger = hpcnav.Job.load(read_header(output).job, ["realizations=230"])
    with hpcnav.run(larger, output) as extended:
        assert_close(extended, hpcnav.run(larger))


@pytest.fixture
def unfinished(tmp_path):
    """Parts with a recording, and points that are whole, begun, or have a gap at their start."""
    shutil.copytree(stored("1_unfinished").with_suffix(".hdf5.parts"), tmp_path / "out.h5.parts")
    return tmp_path / "out.h5"


@pytest.mark.parametrize("floor", [sizes.FLOOR, 0], ids=["as it is", "in waves"])
@pytest.mark.parametrize("realizations", [330, 1250])
def test_an_unfinished_sweep_is_finished_or_extended(unfinished, monkeypatch, floor, realizations):
    state = sweep.status(unfinished)
    assert (state.done, state.damaged) == (990, 0)
    job = hpcnav.Job.load(state.job, [f"realizations={realizations}"])
    fresh = run(job)
    monkeypatch.setattr(sizes, "FLOOR", floor)
    partial_batches = 0 if realizations == 330 else 3 * 30
    assert (
        sweep.complete(job, unfinished, QUIET).computed == 4 * realizations - 990 + partial_batches
    )
    assert_close(load(unfinished), fresh)
    assert list(unfinished.parent.iterdir()) == [unfinished]


@pytest.mark.parametrize("rounding", [1, 2])
def test_other_rounding_is_recorded_and_warned_of(unfinished, monkeypatch, capsys, rounding):
    monkeypatch.setattr(kernels, "ROUNDING", rounding)
    sweep.resume(unfinished, QUIET)
    assert ("not to the last bit" in capsys.readouterr().err) == (rounding == 2)
    contributors = read_header(unfinished).provenance["contributors"]
    assert {who.get("rounding") for who in contributors} == {None, rounding}
