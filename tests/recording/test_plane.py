"""Recordings in an arena."""

import tomllib

import numpy as np
import pytest

from hpcnav.arena import Arena
from hpcnav.job import Job
from hpcnav.recording import describe
from support.recordings import (
    DATA,
    FIELD_TIME,
    FIELD_X,
    FIELD_Y,
    advice,
    following,
    load,
    load_keys,
    needs,
    refusal,
    table,
    windows,
)

SQUARE = Arena.rectangle([1, 1])
FIELD = FIELD_X + 1j * FIELD_Y


def in_arena(points, arena=SQUARE, **keys):
    return load_keys(arena, time=FIELD_TIME, x=points.real, y=points.imag, **keys)


def assert_is_the_field(track, without=(), points=FIELD, atol=1e-12):
    np.testing.assert_allclose(track.time, np.delete(FIELD_TIME, list(without)), atol=1e-9)
    np.testing.assert_allclose(track.x + 1j * track.y, np.delete(points, list(without)), atol=atol)
    assert "warnings" not in track.summary


@needs("sargolini.npz")
@pytest.mark.parametrize("keys", [{}, {"time": "t"}, {"time": "t", "x": "pos", "y": "pos"}])
def test_a_rat_in_a_box_loads_as_it_is(keys):
    track, saved = (
        load_keys(SQUARE, file=DATA / "sargolini.npz", **keys),
        np.load(DATA / "sargolini.npz"),
    )
    np.testing.assert_array_equal(np.column_stack([track.x, track.y]), saved["pos"])
    np.testing.assert_array_equal(track.time, saved["t"] - saved["t"][0])
    assert describe(track)["path"].startswith("73.17 units")
    assert "warnings" not in track.summary


@pytest.mark.parametrize(
    ("points", "keys", "words"),
    [
        (100 * FIELD, {"scale": 0.01}, "centimetres"),
        (1000 * FIELD, {"scale": 0.001}, "millimetres"),
        (FIELD - 0.5 - 0.5j, {"origin": [-0.5, -0.5]}, "middle"),
        (100 * FIELD - 50 - 50j, {"scale": 0.01, "origin": [-50, -50]}, "centimetres.*middle"),
        (FIELD + 0.08, {"origin": [0.08, 0]}, "offset"),
        (FIELD + 3 - 2j, {"origin": [3, -2]}, "offset"),
    ],
    ids=range(6),
)
@pytest.mark.parametrize("glitch", [False, True])
def test_a_wrong_unit_or_offset_is_named(points, keys, words, glitch):
    points, without = points.copy(), [700] * glitch
    points[without] = 9 * abs(points).max() + 1j
    with pytest.raises(ValueError, match=f"leaves the arena.*{words}"):
        in_arena(points, drop_jumps=glitch)
    track, taken = following(in_arena, points)
    taken.pop("drop_jumps", None)
    assert taken.keys() == keys.keys()
    for key, value in keys.items():
        assert taken[key] == pytest.approx(value, abs=1e-4)
    assert_is_the_field(track, without, atol=1e-4)


def test_pixels_are_scaled_from_wall_to_wall_and_never_taken_for_millimetres(tmp_path):
    for width, header in ((430, "t,x,y"), (900, "t,x (px),y (px)")):
        pixels = 55 + 20j + width * FIELD
        text = table(FIELD_TIME, pixels.real, pixels.imag, header=header)
        assert "pixels" in refusal(load, tmp_path, text, SQUARE)
        assert_is_the_field(following(load, tmp_path, text, SQUARE)[0], atol=0.015)


def test_a_stated_unit_settles_a_path_that_keeps_to_one_half(tmp_path):
    text = table(FIELD_TIME, 50 * FIELD_X, 50 * FIELD_Y, header="t,x (cm),y (cm)")
    assert_is_the_field(following(load, tmp_path, text, SQUARE)[0], points=FIELD / 2)


def test_a_wrong_scale_is_taken_back_and_a_circle_is_centred():
    assert_is_the_field(following(in_arena, FIELD, scale=100)[0])
    disc = (0.1 + 0.39 * FIELD_X) * np.exp(0.9j * FIELD_TIME)
    track, taken = following(in_arena, 100 * disc + 50 + 50j, Arena.circle(0.5))
    assert taken == {"scale": 0.01, "origin": [50, 50]}
    assert_is_the_field(track, points=disc)


def test_a_path_of_another_shape_gets_no_advice_that_would_fail():
    corner = Arena.polygon([[0, 0], [1, 0], [1, 0.5], [0.5, 0.5], [0.5, 1], [0, 1]])
    assert "No scale or offset lays it on the floor" in refusal(in_arena, FIELD, corner)


def test_noise_over_a_wall_is_kept_and_a_steady_overshoot_is_warned_of():
    noise = np.random.default_rng(0).normal(0, 0.008, (2, FIELD.size))
    noisy = FIELD + noise[0] + 1j * noise[1]
    assert noisy.real.min() < 0
    assert_is_the_field(in_arena(noisy), points=noisy)
    assert "beyond a wall" in in_arena(1.04 * FIELD).summary["warnings"][0]


def test_a_tiny_path_is_warned_of_with_its_likely_unit():
    in_centimetres = Arena.rectangle([100, 100])
    (warning,) = in_arena(FIELD, in_centimetres).summary["warnings"]
    assert "tiny part" in warning
    assert_is_the_field(in_arena(FIELD, in_centimetres, **advice(warning)), points=100 * FIELD)
    assert "tiny part" in in_arena(FIELD_X + 0.05j).summary["warnings"][0]


def test_an_animal_that_is_carried_in_is_not_rescaled():
    points = FIELD - np.maximum(3 - FIELD_TIME, 0) * 0.7
    message = refusal(in_arena, points)
    assert "scale =" not in message
    (window,) = windows(message)
    track = in_arena(points, **window)
    np.testing.assert_array_equal(track.x, points.real[window["start"] <= FIELD_TIME])
    assert 1 < window["start"] < 3


@pytest.mark.parametrize("size", [1, 100])
def test_gaps_glitches_and_markers_in_any_unit(size):
    points = size * FIELD
    points[100:110], points[500:540], points[1500:1505] = 0, np.nan, -1 - 1j
    points[2000] = size * (1 + 1j) - points[2000]
    track, taken = following(in_arena, points, Arena.rectangle([size, size]))
    assert taken == {"max_gap": 1.7, "drop_jumps": True}
    gone = [*range(100, 110), *range(500, 540), *range(1500, 1505), 2000]
    assert_is_the_field(track, gone, size * FIELD)
    assert track.summary["top_speed"] == pytest.approx(0.49 * size * np.hypot(0.31, 0.47), rel=0.01)


def test_the_origin_is_a_place_like_any_other():
    points = FIELD - FIELD[0]
    assert_is_the_field(in_arena(points, Arena.circle(1)), points=points)


def test_speeds_are_judged_in_the_arenas_units():
    assert "check time_unit" in refusal(in_arena, FIELD, time_unit="ms")
    assert "units/s" in refusal(in_arena, FIELD, max_speed=0.5)
    assert in_arena(FIELD, seconds_per_unit=2).time[-1] == FIELD_TIME[-1] / 2


def test_keys_of_the_other_world_are_refused():
    assert "center has no meaning in an arena" in refusal(in_arena, FIELD, center=(0, 0))
    assert "add [motion.arena]" in refusal(in_arena, FIELD, None, scale=2)


def test_a_job_stores_only_the_keys_that_it_was_given(tmp_path):
    path = tmp_path / "run.csv"
    path.write_text(table(FIELD_TIME, 100 * FIELD_X, 100 * FIELD_Y))
    recording = {"file": str(path), "scale": 0.01, "missing": [-1, "lost"]}
    motion = {"arena": {"size": [1, 1]}, "recording": recording}
    job = Job.load({"equations": {"error": "0"}, "motion": motion})
    stored = tomllib.loads(job.to_toml())
    assert stored["motion"]["recording"] == recording
    assert Job.load(stored) == job
