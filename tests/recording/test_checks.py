"""Each refusal names the line and a key, and that key then settles it."""

import re
import tomllib

import numpy as np
import pytest

from hpcnav.recording import describe
from support.recordings import (
    ANGLE,
    CENTER,
    RADIUS,
    RAT_KEYS,
    RAT_WINDOW,
    RATE,
    TIME,
    X,
    Y,
    assert_is_the_run,
    load,
    load_keys,
    needs_rat,
    refusal,
    table,
    windows,
    with_line,
)

WRAPPED = np.angle(np.exp(1j * ANGLE))


def test_a_short_gap_is_bridged_and_summed_up(tmp_path):
    x = X.copy()
    x[100:110] = np.nan
    track = load(tmp_path, table(TIME, x, Y), seconds_per_unit=0.01)
    np.testing.assert_allclose(track.time, 100 * np.delete(TIME, range(100, 110)))
    facts = track.summary
    assert (facts["samples"], facts["dropped"], facts["gaps"]) == (290, 10, 1)
    assert facts["longest_gap"] == pytest.approx(11 / RATE)
    assert facts["laps"] == pytest.approx((ANGLE[-1] - ANGLE[0]) / (2 * np.pi))
    assert facts["mean_speed"] == pytest.approx(abs(0.9 + 1.2 * np.cos(TIME)).mean(), rel=0.01)
    assert facts["top_speed"] == pytest.approx(2.1, rel=0.001)
    assert describe(track)["gaps"] == "1 bridged, the longest 0.44 s"


def test_a_long_gap_lists_windows_that_load(tmp_path):
    text = table(*(np.delete(column, range(190, 230)) for column in (TIME + 1 / 3, X, Y)))
    message = refusal(load, tmp_path, text)
    assert "line 192: a gap of 1.64 s" in message
    first, second = (load(tmp_path, text, center=CENTER, **window) for window in windows(message))
    assert_is_the_run(first, without=range(190, 300))
    assert second.time.size == 70
    assert "max_gap" in message
    assert_is_the_run(load(tmp_path, text, max_gap=2), without=range(190, 230))


@pytest.mark.parametrize("speed", [4, -4])
def test_a_short_gap_that_hides_half_a_lap_is_refused(speed):
    time = np.delete(TIME, range(100, 122))
    keys = {"time": time, "x": np.cos(speed * time), "y": np.sin(speed * time)}
    message = refusal(load_keys, **keys)
    assert re.search("sample 101: .*half a lap.*max_gap = 1 ", message)
    assert windows(message) == [{"start": 0, "stop": 3.96}, {"start": 4.88, "stop": 11.96}]
    assert load_keys(**keys, max_gap=1).time.size == time.size


@pytest.mark.parametrize(
    ("lost", "line", "window"),
    [
        (slice(0, 50), 52, {"start": 2, "stop": 11.96}),
        (slice(251, None), 252, {"start": 0, "stop": 10}),
    ],
)
def test_a_long_loss_at_either_end_is_not_trimmed_silently(tmp_path, lost, line, window):
    x = X.copy()
    x[lost] = np.nan
    message = refusal(load, tmp_path, table(TIME, x, Y))
    assert f"line {line}: the animal is lost" in message
    assert windows(message) == [window]


def test_a_window_starts_at_its_first_sample_and_hides_faults_outside(tmp_path):
    track = load(tmp_path, with_line(table(), 10, "0.1,5,5"), start=0.99, stop=9)
    np.testing.assert_allclose(track.time, TIME[:201], atol=1e-12)
    np.testing.assert_allclose(track.angle, ANGLE[25:226] - 2 * np.pi, atol=1e-6)


def test_a_window_outside_the_file_gives_the_range(tmp_path):
    assert "from start = 0 to stop = 11.96" in refusal(load, tmp_path, table(), start=20)
    assert "as its times are: start = 0" in refusal(load, tmp_path, table(), start="12:00:01")


def test_a_clock_that_starts_again_lists_lines(tmp_path):
    text = table() + table(header="")
    message = refusal(load, tmp_path, text)
    assert "line 302: time runs backwards, from 11.96 to 0" in message
    choices = [tomllib.loads(line) for line in message.split("\n")[1:]]
    assert choices == [{"lines": [2, 301]}, {"lines": [302, 601]}]
    assert_is_the_run(load(tmp_path, text, **choices[1]))


def test_a_row_written_twice_is_dropped_but_a_rounded_clock_is_refused(tmp_path):
    track = load(tmp_path, table(*(np.insert(values, 9, values[9]) for values in (TIME, X, Y))))
    assert_is_the_run(track)
    assert track.summary["dropped"] == 1
    rounded = table(TIME.round(), X, Y)
    assert re.search("line 3: .*frame_rate", refusal(load, tmp_path, rounded))
    assert_is_the_run(load(tmp_path, rounded, frame_rate=RATE))


@pytest.mark.parametrize("glitch", [[80], range(80, 90), [80, 200]])
def test_a_glitch_is_refused_or_bridged_without_slipping_a_lap(tmp_path, glitch):
    x, y = X.copy(), Y.copy()
    x[glitch], y[glitch] = 2 * CENTER[0] - X[glitch], 2 * CENTER[1] - Y[glitch]
    text = table(TIME, x, y)
    assert re.search("line 82: .*jumps.*drop_jumps = true", refusal(load, tmp_path, text))
    track = load(tmp_path, text, drop_jumps=True)
    assert_is_the_run(track, without=glitch)
    assert track.summary["dropped"] == len(glitch)


def test_a_jump_that_stays_is_settled_by_max_speed_alone(tmp_path):
    angle = ANGLE + 2 * (TIME >= 6)
    text = table(TIME, angle, header="time,angle")
    message = refusal(load, tmp_path, text, drop_jumps=True)
    assert "line 152: " in message
    assert "drop_jumps" not in message
    speed = int(re.search(r"Set max_speed = (\d+)", message)[1])
    np.testing.assert_array_equal(load(tmp_path, text, max_speed=speed).angle, angle)


def test_the_origin_marks_a_lost_animal(tmp_path):
    assert_is_the_run(load(tmp_path, with_line(table(), 42, "1.6,0,0")), without=[40])


@pytest.mark.parametrize(("unit", "factor"), [("ms", 1e3), ("us", 1e6), ("ns", 1e9)])
def test_small_units_read_as_seconds(tmp_path, unit, factor):
    text = table((TIME * factor).round(), X, Y)
    for keys in ({}, {"max_gap": np.inf}):
        message = refusal(load, tmp_path, text, **keys)
        assert re.search(f'line 3: .*time_unit = "{unit}" gives 25 samples', message)
    assert_is_the_run(load(tmp_path, text, time_unit=unit))


@pytest.mark.parametrize(
    ("text", "wrong", "words", "right"),
    [
        (table(), {"time_unit": "ms"}, "check time_unit", {}),
        (table(TIME / 60, X, Y), {}, "check time_unit", {"time_unit": "minutes"}),
        (table(range(300), X, Y), {}, "set frame_rate", {"time": 1, "frame_rate": RATE}),
        (table(), {"time": 1, "frame_rate": RATE}, "no frame number", {}),
        (table(header="Time (ms),x,y"), {}, 'time_unit = "ms"', {"time_unit": "s"}),
    ],
    ids=range(5),
)
def test_other_wrong_clocks(tmp_path, text, wrong, words, right):
    assert words in refusal(load, tmp_path, text, **wrong)
    assert_is_the_run(load(tmp_path, text, **right))


@pytest.mark.parametrize("angle", [ANGLE, WRAPPED, ANGLE % (2 * np.pi)], ids=range(3))
def test_angles_are_unwrapped_and_degrees_need_their_key(tmp_path, angle):
    assert_is_the_run(load(tmp_path, table(TIME, angle, header="t,angle")))
    degrees = table(TIME, np.degrees(angle), header="t,heading")
    assert 'angle_unit = "deg"' in refusal(load, tmp_path, degrees, angle="heading")
    assert_is_the_run(load(tmp_path, degrees, angle="heading", angle_unit="deg"))


def test_radians_read_as_degrees_and_degrees_named_in_the_header(tmp_path):
    text = table(TIME, WRAPPED, header="t,angle")
    assert 'angle_unit = "rad"' in refusal(load, tmp_path, text, angle_unit="deg")
    assert 'angle_unit = "deg"' in refusal(load, tmp_path, text.replace("angle", "angle (°)"))


def test_sparse_unwrapped_angles_are_not_folded():
    assert "max_gap" in refusal(load_keys, time=[0, 40], angle=[0, 6])
    assert load_keys(time=[0, 40], angle=[0, 6], max_gap=40).angle.tolist() == [0, 6]
    angle = [0, 20, 5]
    assert load_keys(time=[0, 10, 20], angle=angle, max_gap=10).angle.tolist() == angle


def test_the_fitted_center_ignores_a_long_rest_and_glitches():
    rng = np.random.default_rng(1)
    angle = np.concatenate([np.linspace(0, 13, 1000), np.full(20_000, 13.0)])
    points = complex(*CENTER) + RADIUS * np.exp(1j * angle)
    points += 5 * (rng.standard_normal(angle.size) + 1j * rng.standard_normal(angle.size))
    points[100::2000] = 9999 - 9999j
    track = load_keys(x=points.real, y=points.imag, frame_rate=RATE, drop_jumps=True)
    assert track.summary["center"] == pytest.approx(CENTER, abs=0.005 * RADIUS)


def test_an_open_field_and_a_line_are_no_rings():
    time = np.arange(5000) / RATE
    field = {"x": 300 + 100 * np.sin(0.31 * time), "y": 200 + 100 * np.sin(0.47 * time)}
    message = refusal(load_keys, time=time, **field)
    assert re.search(r"sample \d+: the path is no ring.*ring_tolerance", message)
    assert load_keys(time=time, **field, ring_tolerance=2, max_speed=100).time.size == 5000
    for y in (2 * field["x"], np.full(5000, 7.0), 7 + np.sin(50 * time)):
        assert "no ring" in refusal(load_keys, time=time, x=field["x"], y=y)


def test_a_short_arc_needs_its_center(tmp_path):
    assert "give center" in refusal(load, tmp_path, table(), stop=0.6)
    assert_is_the_run(load(tmp_path, table(), stop=0.6, center=CENTER), without=range(16, 300))


@pytest.mark.parametrize("center", [(0, 0), CENTER[::-1], (CENTER[0] + 150, CENTER[1])])
def test_a_wrong_center_is_refused_with_the_right_one(tmp_path, center):
    assert "around [1320.5, 240.25]" in refusal(load, tmp_path, table(), center=center)


@needs_rat
def test_the_rats_clean_window():
    track = load_keys(**RAT_KEYS, **RAT_WINDOW)
    assert (track.time.size, track.summary["dropped"]) == (9714, 0)
    assert track.time[-1] == pytest.approx(324.356, abs=5e-4)
    assert track.summary["laps"] == pytest.approx(14.37, abs=5e-3)
    fitted = load_keys(**RAT_KEYS, **RAT_WINDOW | {"center": None})
    assert fitted.summary["center"] == pytest.approx(RAT_WINDOW["center"], abs=1)
    np.testing.assert_allclose(fitted.angle, track.angle, atol=0.02)


@needs_rat
def test_the_rats_whole_file_is_refused_with_windows_that_load():
    message = refusal(load_keys, **RAT_KEYS)
    assert "the first of 5 gaps" in message
    assert "which loses laps" in message
    assert message.count("then a gap") == 5
    center = RAT_WINDOW["center"]
    tracks = [load_keys(**RAT_KEYS, **window, center=center) for window in windows(message)]
    assert sum(track.time.size for track in tracks) == 54_400 - 53  # a glitch between two jumps
    assert sum(track.summary["laps"] > 14 for track in tracks) == 5
