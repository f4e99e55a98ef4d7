"""Recordings from Python, the keys themselves, and the track."""

import json
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from hpcnav.errors import InputError
from hpcnav.recording import RecordingSettings, Track
from support.recordings import (
    ANGLE,
    RATE,
    TIME,
    X,
    Y,
    assert_is_the_run,
    load,
    load_keys,
    refusal,
    table,
)

ELAPSED = pd.to_timedelta(range(0, 12000, 40), "ms")


@pytest.mark.parametrize("kind", [np.array, list, tuple, pd.Series])
def test_arrays_give_the_bits_of_the_file(tmp_path, kind):
    assert load_keys(time=kind(TIME), x=kind(X), y=kind(Y)) == load(tmp_path, table())


@pytest.mark.parametrize(
    "clock",
    [
        {"frame_rate": RATE},
        {"time": ELAPSED},
        {"time": pd.Timestamp("2024-03-01") + ELAPSED},
        {"time": 1_700_000_000_000 + 40 * np.arange(300), "time_unit": "ms"},
    ],
    ids=["frames", "timedelta", "datetime", "epoch"],
)
def test_clocks(clock):
    assert_is_the_run(load_keys(angle=ANGLE, **clock))


def test_masked_absent_and_unsure_values_are_dropped():
    angle = np.ma.masked_array(ANGLE, np.arange(300) == 5)
    time = [None if row == 9 else t for row, t in enumerate(TIME)]
    likelihood = np.where(np.arange(300) == 20, 0.1, 1)
    track = load_keys(time=time, angle=angle, likelihood=likelihood)
    assert_is_the_run(track, without=[5, 9, 20])
    assert json.loads(json.dumps(track.summary, allow_nan=False))["dropped"] == 3


@given(st.lists(st.floats(-2.5, 2.5), min_size=3, max_size=50), st.floats(-3, 3))
def test_wrapping_is_undone(steps, first):
    angle = first + np.cumsum([0, 0.5, -0.5, *steps])
    track = load_keys(angle=np.angle(np.exp(1j * angle)), frame_rate=1)
    np.testing.assert_allclose(track.angle, angle, atol=1e-9)


def test_faults_in_arrays_are_named():
    assert "time has 300, angle has 299" in refusal(load_keys, time=TIME, angle=ANGLE[1:])
    assert "frame_rate" in refusal(load_keys, angle=ANGLE)
    assert "sample 3: time runs back" in refusal(load_keys, time=[0, 2, 1], angle=[0, 0, 0])


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({}, "needs file"),
        ({"time": 1, "angle": 2}, "needs file"),
        ({"file": "f", "x": 2}, "both x and y"),
        ({"file": "f", "x": 2, "y": 3, "angle": 4}, "both angle and x"),
        ({"file": "f", "time": 0}, "counted from 1"),
        ({"file": "f", "time": True}, "column's name"),
        ({"file": "f", "time": [0, 1]}, "must name a column"),
        ({"time": [0, 1], "angle": [[0, 1]]}, "flat array"),
        ({"file": "f", "frame_rate": 30, "time_unit": "s"}, "both frame_rate and time_unit"),
        ({"file": "f", "frame_rate": 0}, "greater than 0"),
        ({"file": "f", "max_gap": float("nan")}, "greater than 0"),
        ({"file": "f", "lines": [9, 3]}, "first below last"),
        ({"file": "f", "start": float("nan")}, "a number or a timestamp"),
    ],
)
def test_keys_that_cannot_work(keys, words):
    with pytest.raises(ValidationError, match=words):
        RecordingSettings(**keys)


def test_a_track_is_its_path():
    track = Track(TIME, ANGLE, {"laps": 2})
    assert pickle.loads(pickle.dumps(track)) == Track(TIME.astype(">f8"), list(ANGLE))
    assert track.digest != Track(TIME, np.nextafter(ANGLE, 0)).digest
    assert track.digest != Track(2 * TIME, ANGLE).digest
    with pytest.raises(ValueError, match="read-only"):
        track.angle[0] = 0


@pytest.mark.parametrize("time", [[0], [1, 2], [0, 0], [0, np.inf]])
def test_a_track_rises_from_zero(time):
    with pytest.raises(InputError):
        Track(time, np.zeros(len(time)))


def test_importing_brings_in_nothing_heavy():
    code = "import sys, hpcnav.recording; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "hpcnav.recording" in loaded.split()
    assert not {"pandas", "scipy", "matplotlib", "xarray", "llvmlite"} & set(loaded.split())
