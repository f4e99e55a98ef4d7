"""An archive of each format version, as that version wrote it. These files never change."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import hpcnav
from hpcnav.storage import FORMAT_VERSION, read_header
from hpcnav_analysis import open_archive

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
