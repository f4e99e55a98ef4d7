"""Recorded runs and landmarks, from the job to the result."""

import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from typer.testing import CliRunner

import hpcnav
from hpcnav.cli import app
from hpcnav.files import shipped
from support.recordings import ANGLE, RAT_KEYS, RAT_WINDOW, TIME, load_keys, needs_rat, table

MODELS = ["reduced", "field"]
RESULTS = ["log_error_samples", "mean_error", "error_variance", "cue_count"]
CONTROL = {"strength": 1, "decay": 0.5}
both_kernels = pytest.mark.parametrize("kernel", ["compiled", "numpy"])
numpy_is_slow = pytest.mark.parametrize(
    "kernel", ["compiled", pytest.param("numpy", marks=pytest.mark.slow)]
)


def run(kernel="compiled", output=None, **tables):
    job = {"realizations": 1, "dt": 0.05, "control": CONTROL} | tables
    return hpcnav.run(job, output, kernel=kernel, workers=1, progress=False)


def exact(track, model, asymmetry, landmarks, refractory=0):
    """The cue count, R and the last error, from the closed form between cues.

    The reduced model has r′ = −φ − v_c, and the field r′ = v − (v + v_c + sin φ)/cos φ.
    """
    cues = []
    for landmark in 2 * np.pi * np.arange(landmarks) / landmarks:
        lap, last = np.floor((track.angle - landmark) / (2 * np.pi)), -np.inf
        for i in np.flatnonzero(np.diff(lap)):
            level = landmark + 2 * np.pi * max(lap[i], lap[i + 1])
            share = (level - track.angle[i]) / (track.angle[i + 1] - track.angle[i])
            time = track.time[i] + share * (track.time[i + 1] - track.time[i])
            if time - last >= refractory:
                cues.append(last := time)
    time = np.union1d(np.linspace(0, track.time[-1], 100_001), cues)
    path = np.interp(time, track.time, track.angle) - track.angle[0]
    drift, gain = (
        (asymmetry, 1) if model == "reduced" else (np.tan(asymmetry), 1 / np.cos(asymmetry))
    )
    error = (1 - gain) * path - drift * time
    for cue in sorted(cues):
        pull = gain * CONTROL["strength"] * CONTROL["decay"] * np.interp(cue, time, error)
        error += pull * np.expm1(-np.maximum(time - cue, 0) / CONTROL["decay"])
    return len(cues), 0.5 * np.log(np.trapezoid(error**2, time)), error[-1]


def outcome(result, model):
    point = result.sel(model=model)
    return float(point.cue_count), float(point.log_error), float(point.mean_error[-1])


@needs_rat
@numpy_is_slow
def test_the_rat_gives_the_reference_values(kernel):
    recording = RAT_KEYS | RAT_WINDOW
    result = run(
        kernel,
        network={"model": MODELS, "asymmetry": 0.02},
        motion={"recording": recording},
        cues={"landmarks": 4},
    )
    assert outcome(result, "reduced") == pytest.approx((66, 1.1635, 0.020747), rel=1e-3, abs=0)
    assert outcome(result, "reduced")[1] == pytest.approx(1.1635, abs=1e-3)
    expected = exact(load_keys(**recording), "field", 0.02, 4)
    assert outcome(result, "field") == pytest.approx(expected, abs=1e-3)


@pytest.mark.slow
@both_kernels
@pytest.mark.parametrize("refractory", [0, 3])
def test_a_path_that_turns_back_meets_the_closed_form(kernel, refractory):
    recording = {"file": "synthetic_laps.csv"}
    result = run(
        kernel,
        network={"model": MODELS, "asymmetry": 0.02},
        motion={"recording": recording},
        cues={"landmarks": 4, "refractory": refractory},
    )
    for model in MODELS:
        expected = exact(load_keys(**recording), model, 0.02, 4, refractory)
        assert outcome(result, model) == pytest.approx(expected, abs=1e-3)


@numpy_is_slow
@pytest.mark.parametrize("velocity", [0.37, -0.37])
def test_constant_speed_equals_velocity_and_landmarks_equal_periodic_cues(kernel, velocity):
    time = np.linspace(0, 30, 811)
    recording = {"time": time, "x": np.cos(velocity * time), "y": np.sin(velocity * time)}
    common = {
        "realizations": 8,
        "network": {"model": MODELS, "heterogeneity": 0.1, "asymmetry": 0.01, "noise": 0.05},
    }
    unreliable = {"cue_noise": 0.05, "miss_probability": 0.2}
    periodic = unreliable | {"interval": 2 * np.pi / (6 * abs(velocity))}
    landmarks = unreliable | {"landmarks": 6}
    steady = {"motion": {"velocity": velocity}, "duration": 30}
    recorded = {"motion": {"recording": recording}}
    expected = run(kernel, cues=periodic, **steady, **common)[RESULTS]
    assert 0 < expected.cue_count.min() <= expected.cue_count.max() < 10
    for motion, cues in ((recorded, periodic), (steady, landmarks), (recorded, landmarks)):
        result = run(kernel, cues=cues, **motion, **common)[RESULTS]
        xr.testing.assert_allclose(result, expected, rtol=0, atol=1e-9)


@pytest.mark.parametrize("model", MODELS)
def test_the_bump_starts_where_the_animal_does(model):
    job = {"network": {"model": model}, "motion": {"recording": {"time": TIME, "angle": ANGLE}}}
    trace = hpcnav.trace(job, frames=14)
    expected = np.interp(trace.time, TIME, ANGLE)
    np.testing.assert_allclose(trace.true_position, expected, atol=1e-9)
    np.testing.assert_allclose(trace.encoded_position, expected, atol=1e-3)


def test_an_extension_needs_no_file_and_a_changed_file_is_noticed(tmp_path):
    file, output = tmp_path / "run.csv", tmp_path / "out.h5"
    file.write_text(table())
    job = {"network": {"heterogeneity": 0.1}, "motion": {"recording": {"file": file}}}
    fresh = run(cues={"landmarks": [2, 4]}, **job)
    run(output=output, cues={"landmarks": [2]}, **job).close()
    file.write_text(table().replace("\n2.0,", "\n2.001,"))
    with pytest.raises(hpcnav.InputError, match="recording"):
        run(output=output, cues={"landmarks": [2, 4]}, **job)
    file.unlink()
    with run(output=output, cues={"landmarks": [2, 4]}, **job) as extended:
        xr.testing.assert_equal(extended[RESULTS], fresh[RESULTS])


def test_the_printed_example_runs_anywhere_and_a_users_own_file_comes_first(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = CliRunner().invoke(app, ["jobs", "landmarks"]).stdout
    assert "SYNTHETIC" in text
    (tmp_path / "mine.toml").write_text(text, encoding="utf-8")
    small = ["--set", "realizations=4", "--set", "control.strength=1", "--set", "control.decay=1"]
    done = CliRunner().invoke(app, ["run", "mine.toml", "-o", "out.h5", *small])
    assert done.exit_code == 0, done.exception
    with xr.open_dataset(tmp_path / "out.h5") as result:
        assert result.log_error.sel(landmarks=16) < result.log_error.sel(landmarks=2)
    (tmp_path / "synthetic_laps.csv").write_text(table())
    assert hpcnav.Job.load(tmp_path / "mine.toml").duration == TIME[-1]


def test_the_synthetic_recording_is_what_its_script_makes():
    made = subprocess.run(
        [sys.executable, shipped("jobs") / "synthetic_laps.py"], capture_output=True, text=True
    )
    assert made.stdout == (shipped("jobs") / "synthetic_laps.csv").read_text()
