"""Head direction, from two points or from a quaternion."""

import h5py
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from hpcnav.job import Job
from support.recordings import (
    ANGLE,
    DATA,
    RATE,
    TIME,
    X,
    Y,
    assert_is_the_run,
    following,
    load,
    load_keys,
    needs,
    refusal,
    table,
)

# The animal walks in a line, so that its place tells nothing of its heading.
NECK = (100 + 9 * TIME, 300 - 4 * TIME)
NOSE = (NECK[0] + 20 * np.cos(ANGLE), NECK[1] + 20 * np.sin(ANGLE))


def test_two_body_parts_are_as_sure_as_the_worse(tmp_path):
    sure = np.full((2, 300), 0.99)
    sure[0, 10] = sure[1, 20] = 0.1
    header = (
        "scorer,n,n,n,n,n,n\nbodyparts,neck,neck,neck,nose,nose,nose\ncoords"
        + 2 * ",x,y,likelihood"
    )
    text = table(range(300), *NECK, sure[0], *NOSE, sure[1], header=header)
    for heading in (["neck", "Nose"], [2, 3, 5, 6], ["neck.x", "neck.y", "nose.x", "nose.y"]):
        assert_is_the_run(load(tmp_path, text, frame_rate=RATE, heading=heading), without=[10, 20])
    assert 'two of "neck", "nose"' in refusal(load, tmp_path, text, heading=["neck", "ear"])
    assert "twice" in refusal(load, tmp_path, text, heading=["neck", "NECK"])


def test_two_leds_of_which_either_may_be_lost(tmp_path):
    leds = np.array([*NECK, *NOSE])
    leds[:2, 30:35], leds[2:, 90:93], leds[2:, 150] = -1, 0, leds[:2, 150]
    gone = [*range(30, 35), *range(90, 93), 150]
    text = table(TIME, *leds, header="t,red_x,red_y,green_x,green_y")
    assert_is_the_run(load(tmp_path, text, heading=["red", "green"]), without=gone)
    text = table(*leds, header="")
    assert_is_the_run(load(tmp_path, text, frame_rate=RATE, heading=[1, 2, 3, 4]), without=gone)
    assert "four columns" in refusal(load, tmp_path, text, frame_rate=RATE, heading=[1, 3])


@pytest.mark.parametrize("kind", [tuple, np.array, np.column_stack])
def test_arrays_give_a_job_that_can_be_written(kind):
    job = Job.load({"motion": {"recording": {"time": TIME, "heading": kind([*NECK, *NOSE])}}})
    assert_is_the_run(job.track)
    assert "heading" not in job.to_toml()


def turning(up):
    """The known run about `up`, with the head nodding. Columns x, y, z, w, of either sign."""
    level = "yzx"["xyz".index(up)]
    angles = np.column_stack([ANGLE, 0.5 * np.sin(3 * TIME)])
    quaternions = Rotation.from_euler((up + level).upper(), angles).as_quat()
    return quaternions.T * np.where(np.arange(300) % 7, 1, -1)


@pytest.mark.parametrize("up", "xyz")
def test_a_quaternion_gives_the_turn_about_the_vertical(tmp_path, up):
    text = table(TIME, *turning(up), header="")
    for keys in ({}, {"up": "y" if up == "z" else "z"}):
        track, taken = following(load, tmp_path, text, time=1, quaternion=[2, 3, 4, 5], **keys)
        assert taken == {"up": up}
        assert_is_the_run(track)


@pytest.mark.parametrize("up", "yz")
def test_w_first_is_told_by_the_names_or_else_refused(tmp_path, up):
    x, y, z, w = turning(up)
    keys = {"time": 1, "quaternion": [2, 3, 4, 5], "up": up}
    assert_is_the_run(load(tmp_path, table(TIME, w, x, y, z, header="t,qw,qx,qy,qz"), **keys))
    text = table(TIME, w, x, y, z, header="")
    assert "move the first column of quaternion to the end" in refusal(load, tmp_path, text, **keys)
    assert_is_the_run(load(tmp_path, text, **keys | {"quaternion": [3, 4, 5, 2]}))


def test_columns_that_are_no_quaternion_and_a_lost_one():
    assert "no rotation" in refusal(load_keys, time=TIME, quaternion=[X, Y, TIME, ANGLE], up="z")
    parts = turning("z")
    parts[:, 40] = 0
    assert_is_the_run(load_keys(time=TIME, quaternion=parts, up="Z"), without=[40])


@needs("dlc_openfield.h5")
@needs("dlc_openfield.nwb")
def test_a_mouses_head_direction_from_deeplabcut_and_from_nwb():
    with h5py.File(DATA / "dlc_openfield.h5", locking=False) as file:
        values = file["df_with_missing/table"]["values_block_0"]  # snout first, tail base last
    direct = np.unwrap(np.arctan2(values[:, 1] - values[:, 10], values[:, 0] - values[:, 9]))
    heading = ["tailbase", "snout"]
    h5, nwb = (
        load_keys(file=DATA / f"dlc_openfield.{suffix}", heading=heading, frame_rate=30)
        for suffix in ("h5", "nwb")
    )
    assert h5 == nwb
    np.testing.assert_allclose(h5.angle, direct, rtol=0, atol=1e-12)
    np.testing.assert_array_equal(h5.time, np.arange(2330) / 30)
    # The converter wrote the frames' numbers as seconds.
    assert "set frame_rate" in refusal(load_keys, file=DATA / "dlc_openfield.nwb", heading=heading)
