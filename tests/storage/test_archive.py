import fcntl
import re
import shutil
import subprocess

import h5py
import numpy as np
import pytest
import xarray as xr

from hpcnav import InputError, Job, __version__, kernels
from hpcnav.job import restore_job
from hpcnav.storage import open_archive, read_header
from hpcnav.storage.archive import chunks
from support.sweeps import assert_same_bits, load, run, small

# netCDF4's wheel warns of numpy's struct sizes as it is imported.
pytestmark = pytest.mark.filterwarnings("ignore:numpy.ndarray size changed")

EVERY_KIND_OF_AXIS = (
    'control.feedback=["discrete", "continuous"]',
    "control.wrap=[true, false]",
    "network.harmonics=[2, 1]",
    "cues.interval=[inf, 0.5]",
)


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    path = tmp_path_factory.mktemp("archive") / "out.h5"
    run(small(*EVERY_KIND_OF_AXIS), path, kernel="numpy")
    return path


def test_statistics_are_those_of_the_stored_realizations():
    found = run(small("output.trajectories=250", "control.strength=[0.5, 2]"))
    samples, paths = found.log_error_samples, found.error_trajectories
    for name, expected in {
        "log_error": samples.mean("realization"),
        "log_error_sem": samples.std("realization", ddof=1) / 250**0.5,
        "mean_error": paths.mean("trajectory"),
        "mean_abs_error": abs(paths).mean("trajectory"),
        "error_variance": paths.var("trajectory", ddof=1),
    }.items():
        xr.testing.assert_allclose(found[name], expected, rtol=1e-11, atol=1e-15)
    assert (found.cue_count == 4 / found.interval).all()
    assert (found.completed == 250).all()
    assert found.time.values.tolist() == [0, 1, 2, 3, 4]


def test_each_point_holds_what_the_kernel_gives_for_it(monkeypatch):
    monkeypatch.setattr(chunks, "BLOCK_POINTS", 4)
    monkeypatch.setattr(chunks, "CHUNK_VALUES", 28)
    job = small()
    direct, found = kernels.simulate(job, np.arange(job.size), 0, 250), run(job)
    assert found.log_error_samples.values.tobytes() == direct.kept["log_error_samples"].tobytes()
    assert found.error_trajectories.values.tobytes() == direct.kept["error_trajectories"].tobytes()


def test_unstable_points_are_finite_and_counted():
    found = run(small()).sel(interval=0.5, decay=1)
    assert found.diverged.values.tolist() == [0, 0, 250]
    assert all(np.isfinite(variable).all() for variable in found.values())
    assert found.log_error.sel(strength=4000) == pytest.approx(0.5 * np.log(4e24))


def test_undefined_spreads_are_nan():
    one = run(small("realizations=1", "output.trajectories=0"))
    assert one.log_error_sem.isnull().all() and one.log_error.notnull().all()
    exact = run(small("network.heterogeneity=0", "network.noise=0", "motion.velocity=0"))
    assert (exact.log_error == -np.inf).all() and exact.log_error_sem.isnull().all()


@pytest.mark.parametrize("engine", ["h5netcdf", "netcdf4"])
def test_xarray_gives_labelled_arrays_with_no_code_of_ours(archive, engine):
    found = xr.load_dataset(archive, engine=engine)
    assert found.mean_error.dims == (*small(*EVERY_KIND_OF_AXIS).axes, "time")
    assert found.feedback.values.tolist() == ["discrete", "continuous"]
    assert found.wrap.dtype == bool and found.wrap.values.tolist() == [True, False]
    assert found.interval.values.tolist() == [np.inf, 0.5]
    assert found.decay.values.tolist() == [1, 0.25]
    assert found.completed.dtype.kind == found.diverged.dtype.kind == "i"
    assert found.attrs == {"format": "hpcnav", "format_version": 1, "realizations": 250}
    assert_same_bits(found, archive)


@pytest.mark.parametrize("engine", ["h5netcdf", "netcdf4"])
def test_one_recorded_point_opens_with_all_its_groups(tmp_path, engine):
    recording = {"time": np.arange(9.0), "angle": 0.1 * np.arange(9)}
    job = Job.load({"realizations": 120, "motion": {"recording": recording}})
    run(job, tmp_path / "out.h5")
    assert load(tmp_path / "out.h5").log_error.dims == ()
    for group in ("run", "fold", "recording"):
        found = xr.load_dataset(tmp_path / "out.h5", engine=engine, group=group)
    assert found.angle.values.tolist() == job.track.angle.tolist()
    assert read_header(tmp_path / "out.h5").job == job


@pytest.mark.skipif(not shutil.which("h5dump"), reason="h5dump is not installed")
def test_h5dump_reads_every_value(archive, tmp_path):
    subprocess.run(["h5dump", archive], check=True, stdout=subprocess.DEVNULL)
    command = ["h5dump", "-d", "log_error_samples", "-b", "LE", "-o", tmp_path / "raw", archive]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    assert (tmp_path / "raw").read_bytes() == load(archive).log_error_samples.values.tobytes()


def test_header_gives_the_job_and_who_computed_it(archive):
    header = read_header(archive)
    assert header.job == small(*EVERY_KIND_OF_AXIS)
    assert header.provenance["stream"] == kernels.STREAM
    [who] = header.provenance["contributors"]
    assert (who["hpcnav"], who["numpy"]) == (__version__, np.__version__)
    assert (who["kernel"], who["backend"], len(who["hosts"])) == ("numpy", "local", 1)
    with open_archive(archive) as dataset, h5py.File(archive):  # beside readers that lock
        assert restore_job(dataset.attrs["job"]) == read_header(archive).job


def test_an_archive_opens_where_it_cannot_be_locked(archive, tmp_path):
    with shutil.copy(archive, tmp_path / "locked.h5").open("rb") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        with open_archive(tmp_path / "locked.h5") as dataset:
            assert_same_bits(dataset, archive)


def test_a_damaged_chunk_is_never_read_as_numbers(archive, tmp_path):
    with h5py.File(archive) as file:
        assert file["log_error_samples"].fletcher32
        offset = file["log_error_samples"].id.get_chunk_info(0).byte_offset
    content = bytearray(archive.read_bytes())
    content[offset + 500] ^= 1
    (tmp_path / "out.h5").write_bytes(content)
    with pytest.raises(OSError):
        load(tmp_path / "out.h5")
    with pytest.raises(InputError, match="damaged"):
        run(small(*EVERY_KIND_OF_AXIS, "realizations=260"), tmp_path / "out.h5", kernel="numpy")
    assert (tmp_path / "out.h5").read_bytes() == content


def foreign(path, _):
    with h5py.File(path, "w") as file:
        file["x"] = [1, 2]


def newer(path, archive):
    shutil.copy(archive, path)
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 2


@pytest.mark.parametrize(
    "make, cause",
    [
        (lambda path, archive: None, "does not exist"),
        (lambda path, archive: path.mkdir(), "Is a directory"),
        (lambda path, archive: path.touch(), "empty"),
        (lambda path, archive: path.write_text("a,b\n1,2\n"), "not an HDF5 file"),
        (lambda path, archive: path.write_bytes(archive.read_bytes()[:-100]), "truncated"),
        (lambda path, archive: path.write_bytes(archive.read_bytes()[:20]), "truncated|damaged"),
        (lambda path, archive: path.with_suffix(".h5.parts").mkdir(), "hpcnav merge"),
        (foreign, "another program"),
        (newer, "format version 2.*upgrade"),
    ],
)
def test_other_files_are_refused_with_the_cause(tmp_path, archive, make, cause):
    make(tmp_path / "x.h5", archive)
    with pytest.raises(InputError) as refusal:
        read_header(tmp_path / "x.h5")
    assert re.search(cause, str(refusal.value).replace(str(tmp_path), ""))
