"""Files that are easily misread give the right path, at once or by doing as the messages say."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hpcnav.arena import Arena
from hpcnav.recording import describe
from support.recordings import (
    ANGLE,
    CENTER,
    RATE,
    TIME,
    X,
    Y,
    advice,
    assert_is_the_run,
    following,
    load,
    load_keys,
    refusal,
    table,
)

TURN = 2 * np.pi


def lost(values, marker, rows):
    values = np.array(values)
    values[list(rows)] = marker
    return values


@pytest.mark.parametrize("rows", [range(85, 97), [40], range(5, 295, 3), range(290, 300)], ids=len)
@pytest.mark.parametrize("marker", [-1, 1023, 9999, -99.9])
def test_a_marker_in_x_and_y_is_dropped_and_named(tmp_path, marker, rows):
    text = table(lost(X, marker, rows), lost(Y, marker, rows), X + 5, Y, header="", separator="\t")
    track = load(tmp_path, text, frame_rate=RATE, x=1, y=2)
    assert_is_the_run(track, without=rows)
    assert f"({marker}, {marker}) marks {len(rows)} samples" in describe(track)["dropped"]


def test_two_markers_and_one_whose_y_was_flipped():
    x = lost(lost(X, -1, range(30, 35)), 0, range(200, 205))
    y = lost(lost(Y, -1, range(30, 35)), 480, range(200, 205))
    assert_is_the_run(load_keys(time=TIME, x=x, y=y), without=[*range(30, 35), *range(200, 205)])


def test_a_long_marker_is_a_gap_and_never_a_reason_to_raise_max_speed(tmp_path):
    rows = range(100, 131)
    text = table(TIME, lost(X, 1023, rows), lost(Y, 1023, rows))
    message = refusal(load, tmp_path, text)
    assert re.search(r"a gap of 1.28 s.*\(1023, 1023\) marks 31 samples", message)
    assert "max_speed" not in message
    assert_is_the_run(load(tmp_path, text, **advice(message)), without=rows)


def test_missing_names_other_markers_and_an_empty_list_keeps_all(tmp_path):
    rows = [50, 51, 120]
    assert_is_the_run(load_keys(time=TIME, x=lost(X, 7, rows), y=Y, missing=7), without=rows)
    single = lost(X, -99.9, rows).astype("f4")
    assert load_keys(time=TIME, x=single, y=Y, missing=[-99.9]).time.size == 297
    marked = {"time": TIME, "x": lost(X, -1, rows), "y": lost(Y, -1, rows)}
    assert "jumps" in refusal(load_keys, **marked, missing=[])
    text = table(TIME, lost(X.astype(object), "lost", rows), Y)
    track, taken = following(load, tmp_path, text)
    assert taken == {"missing": ["lost"]}
    assert_is_the_run(track, without=rows)


def test_markers_that_drop_jumps_drops_leave_the_fitted_centre_as_released():
    x, y = (lost(values.round(), -1, range(85, 97)) for values in (X, Y))
    track = load_keys(time=TIME, x=x, y=y, drop_jumps=True)
    assert track.summary["center"] == [1320.4863, 240.2837]  # as f3e96c9 fitted it
    assert track.summary["dropped"] == 12


@pytest.mark.parametrize(
    ("angle", "marker", "keys"),
    [
        (ANGLE % TURN, -1, {}),
        (ANGLE, -99, {}),
        (np.degrees(ANGLE) % 360, -1, {"angle_unit": "deg"}),
        (np.degrees(ANGLE) % 360, 999, {"angle_unit": "deg"}),
    ],
    ids=range(4),
)
@pytest.mark.parametrize("first", [20, 150])
def test_a_marker_outside_the_range_of_an_angle_is_dropped(angle, marker, keys, first):
    rows = range(first, first + 12)
    assert_is_the_run(load_keys(time=TIME, angle=lost(angle, marker, rows), **keys), without=rows)


def test_an_angle_of_0_is_lost_only_where_x_and_y_are_too(tmp_path):
    rows, degrees = range(145, 157), np.degrees(ANGLE - ANGLE[0]) % 360
    text = table(TIME, *(lost(v, 0, rows) for v in (X, Y, degrees)), header="time,x,y,angle")
    track = load(tmp_path, text, angle="angle", angle_unit="deg")
    np.testing.assert_allclose(track.angle, np.delete(ANGLE - ANGLE[0], rows), atol=1e-9)
    waiting = np.maximum(TIME - 2, 0)  # an animal that sets out from the origin, after a while
    text = table(TIME, waiting, waiting / 2, waiting / 3, header="time,x,y,angle")
    assert load(tmp_path, text, angle="angle").time.size == 300


def test_0_in_a_lone_column_of_angles_points_to_missing():
    wrapped = ANGLE % TURN
    rows = range(20, 32)
    track, taken = following(load_keys, time=TIME, angle=lost(wrapped, 0, rows))
    assert taken == {"missing": [0]}
    assert_is_the_run(track, without=rows)
    steady = (1 + TIME) % TURN  # lost as it passes 0, where no step is a jump
    rows = np.flatnonzero(abs(1 + TIME - TURN) < 0.3)
    (warning,) = load_keys(time=TIME, angle=lost(steady, 0, rows)).summary["warnings"]
    mended = load_keys(time=TIME, angle=lost(steady, 0, rows), **advice(warning))
    np.testing.assert_allclose(mended.angle, np.delete(1 + TIME, rows))


@settings(max_examples=40)
@given(st.integers(0, 2**32 - 1), st.sampled_from([20, 60, 300]), st.sampled_from([5, 25, 100]))
def test_no_marker_is_seen_in_whole_pixels_and_degrees(seed, radius, rate):
    rng = np.random.default_rng(seed)
    running = np.repeat(rng.uniform(size=20) < 0.3, 50)
    angle = np.cumsum(running * np.repeat(rng.uniform(-1, 4, 20), 50)) / rate
    x, y = (400 + radius * f(angle) + rng.normal(0, 0.4, 1000) for f in (np.cos, np.sin))
    keys = {"frame_rate": rate, "max_speed": 100}
    assert load_keys(x=x.round(), y=y.round(), center=(400, 400), **keys).time.size == 1000
    degrees = (np.degrees(angle).round() + 180) % 360 - 180
    assert load_keys(angle=degrees, angle_unit="deg", **keys).time.size == 1000


def test_a_rest_that_ends_in_a_glitch_is_no_marker():
    points = (90 * np.exp(0.5j * np.maximum(TIME - 2, 0))).round()
    points[51:54] *= -1
    track = load_keys(time=TIME, x=points.real, y=points.imag, drop_jumps=True)
    assert (track.summary["dropped"], track.time[-1]) == (3, TIME[-1])


def test_a_long_glitch_is_bridged_whole_and_never_kept():
    angle, rows = 0.6 * TIME, range(100, 140)
    points = lost(np.exp(1j * angle), np.exp(1j * (6 - 0.1 * np.arange(40) / 40)), rows)
    keys = {"time": TIME, "x": points.real, "y": points.imag}
    assert "max_speed =" not in refusal(load_keys, **keys)
    track, taken = following(load_keys, **keys)
    assert taken.keys() == {"drop_jumps", "max_gap"}
    np.testing.assert_allclose(track.angle, np.delete(angle, rows), atol=1e-6)


def there_and_back(corners, noise):
    """Along straight arms, slowing at the ends as an animal does."""
    along = (len(corners) - 1) * (1 - np.cos(np.arange(1500) / RATE)) / 2
    points = np.interp(along, range(len(corners)), corners)
    jitter = np.random.default_rng(3).normal(0, noise, (2, 1500))
    return {"x": points.real + jitter[0], "y": points.imag + jitter[1], "frame_rate": RATE}


@pytest.mark.parametrize("noise", [0, 0.5, 2, 6])
@pytest.mark.parametrize(
    "corners",
    [[100 + 240j, 540 + 240j], [100 + 100j, 500 + 400j], [100 + 100j, 400 + 100j, 400 + 400j]],
    ids=["straight", "slanted", "L"],
)
def test_straight_arms_are_no_ring_and_load_in_an_arena(corners, noise):
    keys = there_and_back(corners, noise)
    assert re.search(r"no ring.*add \[motion.arena\]", refusal(load_keys, **keys))
    np.testing.assert_array_equal(load_keys(Arena.rectangle([640, 480]), **keys).x, keys["x"])


@pytest.mark.parametrize("arc", [2.4, 3.5, 7])
@pytest.mark.parametrize(("aspect", "width"), [(1, 0.1), (0.75, 0.01)])
def test_arcs_wide_rings_and_rings_seen_aslant_are_rings(arc, aspect, width):
    angle = arc * (1 - np.cos(np.arange(2000) / 100)) / 2
    radius = 1 + width * np.sin(np.arange(2000) / 7)
    track = load_keys(x=radius * np.cos(angle), y=aspect * radius * np.sin(angle), frame_rate=RATE)
    assert "warnings" not in track.summary


def test_a_square_loop_is_a_ring_and_its_corner_needs_the_center():
    square = [100 + 100j, 400 + 100j, 400 + 400j, 100 + 400j, 100 + 100j]
    assert np.ptp(load_keys(**there_and_back(square, 1)).angle) == pytest.approx(TURN, abs=0.05)
    corner = load_keys(**there_and_back(square[:3], 1), center=(250, 250))
    assert np.ptp(corner.angle) == pytest.approx(np.pi, abs=0.05)
    assert "two straight arms" in corner.summary["warnings"][0]


def test_rounded_times_keep_their_pause(tmp_path):
    time = np.arange(400) / 40 + 10 * (np.arange(400) >= 200)
    angle = np.arange(400) * 2 * TURN / 399
    text = table((7000 + time).round(1), angle % TURN, header="")
    assert "frame_rate" not in refusal(load, tmp_path, text, time=1, angle=2)
    track, taken = following(load, tmp_path, text, time=1, angle=2)
    assert taken.keys() == {"rounded_times", "max_gap"}
    np.testing.assert_allclose(track.time, time, atol=0.03)
    np.testing.assert_allclose(track.angle, angle, atol=1e-9)
    assert (track.summary["gaps"], round(track.summary["longest_gap"], 1)) == (1, 10)


@given(st.integers(5, 120), st.sampled_from([0.01, 0.1, 1]), st.floats(0, 1))
def test_unrounded_times_are_right_to_a_frame_or_two(rate, tick, phase):
    time = np.arange(12 * rate) / rate
    rounded = np.floor((time + phase) / tick) * tick
    track = load_keys(time=rounded, angle=time / 10, rounded_times=True)
    assert abs(track.time - time).max() <= 2 / rate


def test_two_animals_in_turns_are_not_taken_for_a_rounded_clock(tmp_path):
    x, y = (np.column_stack([v, 2 * c - v]).ravel() for v, c in zip((X, Y), CENTER, strict=True))
    message = refusal(load, tmp_path, table(np.repeat(TIME, 2), x, y))
    assert "take turns among 2 animals" in message
    assert "rounded_times" not in message


@pytest.mark.parametrize("stride", [1, 5], ids=["video", "too slow for jumps"])
@pytest.mark.parametrize(("low", "factor"), [(-0.5, 1), (0, 1), (-0.5, 180 / np.pi)])
def test_the_axis_of_a_body_points_to_axial(stride, low, factor):
    time, angle = TIME[::stride], ANGLE[::stride]
    folded = (angle - low * np.pi) % np.pi + low * np.pi
    keys = {"angle_unit": "deg"} if factor > 1 else {}
    track, taken = following(load_keys, time=time, angle=folded * factor, **keys)
    assert taken == {"axial": True}
    np.testing.assert_allclose(track.angle - track.angle[0], angle - angle[0], atol=1e-9)


def test_a_head_taken_for_the_tail_points_to_axial():
    flipped = (ANGLE + np.pi * (np.arange(300) // 70 % 2)) % TURN
    track, taken = following(load_keys, time=TIME, angle=flipped)
    assert taken == {"axial": True}
    assert_is_the_run(track)


def test_a_constant_angle_is_warned_of(tmp_path):
    text = table(TIME, X, Y, [-99] * 300, header="")
    warning = load(tmp_path, text, time=1, angle=4).summary["warnings"][0]
    assert re.search("-99 in every sample.*x and y", warning)
    assert "warnings" not in load(tmp_path, text, time=1, x=2, y=3).summary
