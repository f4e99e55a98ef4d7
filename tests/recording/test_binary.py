"""Binary files, laid out as the programs that save them do."""

import gzip
import json
import pickle
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st

from hpcnav.arena import Arena
from hpcnav.errors import InputError
from support.recordings import (
    ANGLE,
    RATE,
    TIME,
    X,
    Y,
    assert_is_the_run,
    following,
    load_keys,
    refusal,
)

POINTS = np.column_stack([X, Y])


def npy(path, x=X, y=Y):
    with path.open("wb") as file:
        np.save(file, np.column_stack([TIME, x, y]))
    return {"time": 1, "x": 2, "y": 3}


def npz(path, x=X, y=Y):
    with path.open("wb") as file:
        np.savez_compressed(file, t=TIME, pos=np.column_stack([x, y]), spikes=TIME[::7], rate=3)
    return {}


def mat(path, x=X, y=Y, **options):
    variables = {"post": TIME, "posx": x, "posy": y, "spikes": TIME[::7], "rat": "r5"}
    scipy.io.savemat(path, variables, appendmat=False, **options)
    return {}


def mat73(path, x=X, y=Y):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, values in {"run/t": TIME[None], "run/pos": [x, y], "rat": [[114], [53]]}.items():
            file[name] = values
            file[name].attrs["MATLAB_class"] = np.bytes_("char" if name == "rat" else "double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file, Platform: GLNXA64")
    return {}


def pose(x, y, owners=()):
    """Labels and values of a nose, and of mirror images that must not be read."""
    columns = {}
    for owner in [(name,) for name in owners] or [()]:
        for part in ("tail", "nöse"):
            sign = 1 if part == "nöse" and owner in ((), ("b",)) else -1
            for axis, values in {"x": x, "y": sign * y, "likelihood": np.full(300, 0.9)}.items():
                columns["net", *owner, part, axis] = values
    return list(columns), np.column_stack(list(columns.values()))


def deeplabcut_table(path, x=X, y=Y, owners=(), pickled=None):
    labels, values = pose(x, y, owners)
    records = np.zeros(300, [("index", "i8"), ("values_block_0", "f8", len(labels))])
    records["index"], records["values_block_0"] = range(300), values
    with h5py.File(path, "w") as file:
        table = file.create_dataset("df_with_missing/table", data=records)
        table.parent.attrs["pandas_type"] = np.bytes_("frame_table")
        table.attrs["values_block_0_kind"] = np.bytes_(pickled or pickle.dumps(labels, 0))
    return {"frame_rate": RATE, "body_part": "nöse"}


def deeplabcut_fixed(path, x=X, y=Y, owners=()):
    labels, values = pose(x, y, owners)
    with h5py.File(path, "w") as file:
        group = file.create_group("tracks")
        levels = len(labels[0])
        group.attrs.update(pandas_type=np.bytes_("frame"), nblocks=1, axis0_nlevels=levels)
        group.attrs["block0_items_nlevels"] = levels
        group["axis1"], group["block0_values"] = np.arange(300), values
        for level, words in enumerate(zip(*labels, strict=True)):
            words, codes = np.unique(np.char.encode(words), return_inverse=True)
            group[f"block0_items_level{level}"], group[f"block0_items_label{level}"] = words, codes
    return {"frame_rate": RATE, "body_part": "nöse"}


def sleap(path, x=X, y=Y, spans=(range(300),), axes=None):
    tracks = np.full((len(spans), 2, 2, 300), np.nan)
    for track, frames in zip(tracks, spans, strict=True):
        track[..., frames] = np.array([[x, x], [-y, y]])[..., frames]
    scores = np.where(np.isnan(tracks[:, 0]), np.nan, 0.9)
    with h5py.File(path, "w") as file:
        file["node_names"] = [b"tail", b"head"]
        file["track_names"] = [f"track_{k}".encode() for k in range(len(spans))]
        if axes == "standard":
            file["tracks"], file["point_scores"] = (
                tracks.transpose(3, 0, 2, 1),
                scores.transpose(2, 0, 1),
            )
            file["tracks"].attrs["dims"] = json.dumps(["frame", "track", "node", "xy"])
        else:
            file["tracks"], file["point_scores"] = (v.T if axes else v for v in (tracks, scores))
    return {"frame_rate": RATE, "body_part": "head"}


def add_series(path, name, data, kind="Position", timestamps=None, confidence=None, **attributes):
    with h5py.File(path, "a") as file:
        file.attrs["nwb_version"] = "2.7.0"
        series = file.create_group(f"processing/behavior/{name}")
        series.parent.attrs["neurodata_type"] = kind
        is_pose = kind == "PoseEstimation"
        series.attrs["neurodata_type"] = "PoseEstimationSeries" if is_pose else "SpatialSeries"
        series["data"] = data
        series["data"].attrs.update({"unit": "meters"} | attributes)
        if timestamps is None:
            series["starting_time"] = 7.0
            series["starting_time"].attrs["rate"] = np.float32(RATE)
        else:
            series["timestamps"] = timestamps
        if confidence is not None:
            series["confidence"] = confidence


def nwb(path, x=X, y=Y):
    add_series(path, "Position/place", np.column_stack([x, y]))
    return {}


WRITERS = [npy, npz, mat, mat73, deeplabcut_table, deeplabcut_fixed, sleap, nwb]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run"  # a format is told by its content


@pytest.mark.parametrize("write", WRITERS)
def test_every_format_gives_the_run_on_the_ring_and_in_an_arena(path, write):
    keys = write(path)
    assert_is_the_run(load_keys(file=path, **keys))
    track = load_keys(Arena.circle(460, (1320, 240)), file=path, **keys)
    np.testing.assert_array_equal([track.x, track.y], [X, Y])


@pytest.mark.parametrize("write", WRITERS)
def test_every_format_passes_the_same_checks(path, write):
    x, y = X.copy(), Y.copy()
    x[20], x[50:55], y[50:55], x[100:130] = np.nan, -1, -1, np.nan
    x[200], y[200] = X[150], Y[150]
    track, taken = following(load_keys, file=path, **write(path, x, y))
    assert taken == {"max_gap": 1.3, "drop_jumps": True}
    assert_is_the_run(track, without=[20, *range(50, 55), *range(100, 130), 200])


@pytest.mark.parametrize("write", [w for w in WRITERS if w is not mat])
@settings(max_examples=8)
@given(share=st.floats(0.02, 0.9))
def test_a_file_that_is_cut_short_gives_a_message(tmp_path_factory, write, share):
    path = tmp_path_factory.mktemp("cut") / "run"
    keys = write(path)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    assert "cut short" in refusal(load_keys, file=path, **keys)


@pytest.mark.parametrize(
    ("x", "y"),
    [
        ("pos", "pos"),
        ("pos.x", "pos_y"),
        ("pos[:, 0]", "pos[:,1]"),
        ("pos[0]", "pos[1]"),
        ("pos(:, 1)", "pos(:,2)"),
        (2, 3),
    ],
)
def test_the_columns_of_a_matrix(path, x, y):
    npz(path)
    assert_is_the_run(load_keys(file=path, time="t", x=x, y=y))


def test_variables_that_cannot_be_guessed_or_do_not_match(tmp_path):
    path = tmp_path / "run.npz"
    np.savez(path, t=TIME, vel=POINTS, led=np.column_stack([X, Y, X]), spikes=TIME[::7])
    assert 'its columns are 1 "t", 2 "vel[:, 0]"' in refusal(load_keys, file=path)
    assert_is_the_run(load_keys(file=path, body_part="vel"))
    assert "is not a column" in refusal(load_keys, file=path, x="led.1", y="led.2")
    assert "fits several" in refusal(load_keys, file=path, x="led", y="led")
    assert "spikes has 43, t has 300" in refusal(load_keys, file=path, angle="spikes")


def test_records_rows_and_dates_from_numpy(tmp_path):
    path = tmp_path / "run.npy"
    dates = np.datetime64("2024-03-01") + np.arange(300) * np.timedelta64(40, "ms")
    np.save(path, np.rec.fromarrays([dates, X, Y], names="time,x,y"))
    assert_is_the_run(load_keys(file=path))
    np.save(path, [TIME, X, Y])
    assert_is_the_run(load_keys(file=path, time=1, x=2, y=3))
    np.save(path, ANGLE)
    assert_is_the_run(load_keys(file=path, frame_rate=RATE, angle=1))


def test_matlabs_structs_cells_and_oldest_version(tmp_path):
    path = tmp_path / "run.mat"
    mat(path, format="4")
    assert_is_the_run(load_keys(file=path))
    scipy.io.savemat(path, {"rat": {"run": {"t": TIME, "x": X, "y": Y}}}, do_compression=True)
    assert_is_the_run(load_keys(file=path))
    assert_is_the_run(load_keys(file=path, time="rat.run.t", x="rat.run.x", y="y"))
    scipy.io.savemat(path, {"cells": np.array([TIME, "a"], dtype=object)})
    assert "writetable" in refusal(load_keys, file=path)


@pytest.mark.parametrize("write", [deeplabcut_table, deeplabcut_fixed])
def test_deeplabcut_with_several_animals(path, write):
    keys = write(path, owners="ab")
    assert 'set individual to one of "a", "b"' in refusal(load_keys, file=path, **keys)
    assert_is_the_run(load_keys(file=path, individual="b", **keys))


class Marker:
    """Unpickling it makes a file."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_a_pickle_never_runs(tmp_path):
    marker = Marker(tmp_path / "marker")
    payload = pickle.dumps([marker], 0)
    keys = deeplabcut_table(tmp_path / "a.h5", pickled=payload)
    assert "runs no code" in refusal(load_keys, file=tmp_path / "a.h5", **keys)
    objects = np.array([marker])
    np.save(tmp_path / "a.npy", objects)
    assert "never read" in refusal(load_keys, file=tmp_path / "a.npy")
    np.savez(tmp_path / "a.npz", t=TIME, pos=POINTS, notes=objects)
    assert_is_the_run(load_keys(file=tmp_path / "a.npz"))
    assert '"notes" holds Python' in refusal(load_keys, file=tmp_path / "a.npz", angle="notes")
    (tmp_path / "a.pickle").write_bytes(pickle.dumps(marker))
    assert "a Python pickle" in refusal(load_keys, file=tmp_path / "a.pickle")
    assert not marker.path.exists()
    pickle.loads(payload)
    assert marker.path.exists()


@pytest.mark.parametrize("way", ["link", "link by way of a soft one", "storage", "virtual"])
@pytest.mark.parametrize(
    ("write", "name"),
    [
        (nwb, "processing/behavior/Position/place/data"),
        (sleap, "tracks"),
        (deeplabcut_fixed, "tracks/block0_values"),
        (mat73, "run/pos"),
    ],
)
def test_no_other_file_is_read(tmp_path, path, write, name, way):
    keys, other = write(path), str(tmp_path / "other")
    with h5py.File(path, "r+") as file:
        values = file.pop(name)[()]
        if way == "storage":
            Path(other).write_bytes(values.tobytes())
            file.create_dataset(name, values.shape, "f8", external=[(other, 0, values.nbytes)])
        else:
            with h5py.File(other, "w") as second:
                second["values"] = values
        if way == "link":
            file[name] = h5py.ExternalLink(other, "/values")
        elif way == "virtual":
            layout = h5py.VirtualLayout(values.shape, "f8")
            layout[:] = h5py.VirtualSource(other, "values", values.shape)
            file.create_virtual_dataset(name, layout)
        elif way != "storage":
            file["out"], file[name] = h5py.ExternalLink(other, "/"), h5py.SoftLink("/out/values")
    assert "is kept in another file" in refusal(load_keys, file=path, **keys)


@pytest.mark.parametrize("axes", [None, "reversed", "standard"])
def test_sleaps_fragments_are_joined_and_two_animals_are_not(path, axes):
    keys = sleap(path, spans=[range(200, 300), range(97), range(100, 197)], axes=axes)
    track, taken = following(load_keys, file=path, **keys)
    assert taken == {"join_tracks": True}
    assert_is_the_run(track, without=[97, 98, 99, 197, 198, 199])
    keys = sleap(path, spans=[range(150), range(100, 120), range(150, 300)], axes=axes)
    assert "join_tracks" not in refusal(load_keys, file=path, **keys)
    message = refusal(load_keys, file=path, join_tracks=True, **keys)
    assert "both in frame 100" in message
    assert '"track_2" (150 to 299)' in message
    assert_is_the_run(load_keys(file=path, join_tracks=["track_0", "track_2"], **keys))


def test_nwbs_conversion_offset_units_and_shared_timestamps(path):
    stored = np.round(POINTS * 10).astype("i2")
    stored[40] = -32768
    conversion = np.float32(0.001)
    add_series(path, "Position/place", stored, timestamps=TIME + 5, conversion=conversion, offset=2)
    shared = h5py.SoftLink("/processing/behavior/Position/place/timestamps")
    degrees = np.degrees(ANGLE) % 360
    add_series(path, "Compass/head", degrees, "CompassDirection", shared, unit="degrees")
    with h5py.File(path, "a") as file:
        file["acquisition/raw"] = h5py.ExternalLink("absent.nwb", "/raw")
    assert 'set series to one of "head", "place"' in refusal(load_keys, file=path)
    for series in ("head", "Compass", "/processing/behavior/Compass/head"):
        assert_is_the_run(load_keys(file=path, series=series))
    track = load_keys(Arena.circle(5, (15.2, 4.4)), file=path, missing=-32768)
    np.testing.assert_allclose(track.x, np.delete(stored[:, 0], 40) / 1000 + 2, rtol=1e-15)
    assert "remove frame_rate" in refusal(load_keys, file=path, series="head", frame_rate=RATE)
    assert "needs positions" in refusal(load_keys, Arena.circle(5), file=path, series="head")


def test_nwbs_poses_of_two_animals(path):
    sure = np.where(np.arange(300) == 9, 0.1, 0.9)
    nose = POINTS + 9 * np.column_stack([np.cos(ANGLE), np.sin(ANGLE)])
    for animal, sign in (("rat1", -1), ("rat2", 1)):
        for part, points in (("neck", POINTS), ("nose", nose)):
            name = f"Pose_{animal}/{animal}_{part}"
            add_series(path, name, sign * points, "PoseEstimation", confidence=sure)
    assert '"rat1_nose", "rat2_neck"' in refusal(load_keys, file=path, body_part="nose")
    assert "set body_part" in refusal(load_keys, file=path, individual="rat2")
    for keys in (
        {"individual": "rat2", "body_part": "neck"},
        {"individual": "rat2", "heading": ["neck", "nose"]},
        {"heading": ["rat2_neck", "rat2_nose"]},
        {"series": "rat2_nose"},
    ):
        assert_is_the_run(load_keys(file=path, **keys), without=[9])


def test_nwbs_distance_along_a_track_is_no_angle(path):
    add_series(path, "Position/linear", ANGLE)
    assert "one column, in meters" in refusal(load_keys, file=path)
    assert_is_the_run(load_keys(file=path, angle_unit="rad"))


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.xls", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1\0\0", "save it as .xlsx"),
        ("a.csv.gz", gzip.compress(b"t,x,y", mtime=0), "unpack it"),
        ("a.dat", b"PAR1\x15\0\0", "Parquet"),
        ("a.nvt", b"######## Neuralynx Data File Header\0\0", "Nlx2MatVT"),
        ("a.json", b'{"x": "a"}', "JSON"),
        ("a.mp4", b"\0\0\0\x18ftypmp42", "track it first"),
    ],
)
def test_a_format_that_is_not_read_is_named(tmp_path, name, content, words):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=words):
        load_keys(file=tmp_path / name)


def test_other_files_in_the_same_containers_are_named(tmp_path):
    for name, words in (("a.slp", "Export Analysis HDF5"), ("a.h5", "but not of NWB")):
        with h5py.File(tmp_path / name, "w") as file:
            file["points"] = POINTS
        assert words in refusal(load_keys, file=tmp_path / name)
    with zipfile.ZipFile(tmp_path / "a.ods", "w") as archive:
        archive.writestr("content.xml", "")
    assert "LibreOffice" in refusal(load_keys, file=tmp_path / "a.ods")
