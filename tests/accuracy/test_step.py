"""The check of the step: what it catches, that its advice is right, and where it is silent."""

import re
import tracemalloc

import numpy as np
import pytest

import hpcnav
from hpcnav import Job
from hpcnav.accuracy import check_step
from hpcnav.cli import app
from hpcnav.job.bundled import bundled_jobs

CUED = {"control": {"strength": 1}, "cues": {"interval": 2}}


def relaxing(rate, noise=0):
    """r′ = 1 − kr + noise · ξ."""
    flow = "dr/dt = 1 - k * r" + f" + {noise} * xi" * bool(noise)
    equations = {"start": "r = 0", "flow": flow, "error": "r"}
    return {"duration": 4, "realizations": 400, "parameters": {"k": rate}, "equations": equations}


def log_error_of_relaxing(k, duration=4):
    return 0.5 * np.log((duration - 1.5 / k) / k**2)


# Each with the right ⟨R⟩, and how well that is known.
COARSE = {
    "fast laps": (
        CUED
        | {"realizations": 100, "duration": 10, "motion": {"velocity": 15.7}}
        | {"network": {"heterogeneity": 0.1, "harmonics": 8}},
        (-3.97, 0.01),
    ),
    "a fine profile": (
        CUED
        | {"realizations": 1, "motion": {"velocity": 2}}
        | {"network": {"heterogeneity": 0.1, "profile": {"cos": {62: 1.0}}}},
        (-9.62, 0.01),
    ),
    "strong noise, wrapped": (
        {"realizations": 20000, "duration": 10, "network": {"noise": 3, "asymmetry": 1}}
        | {"control": {"feedback": "continuous", "strength": 0.5, "wrap": True}},
        (1.525, 0.004),
    ),
    "stiff": (relaxing(60), (log_error_of_relaxing(60), 0.004)),
    "very stiff": (relaxing(5000), (log_error_of_relaxing(5000), 0.004)),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", COARSE)
def test_the_advice_leads_to_the_right_answer(name, capsys):
    job, (right, tolerance) = COARSE[name]
    assert abs(hpcnav.run(job).log_error - right) > tolerance
    (dt,) = re.findall(r"dt = 0.05 is too long.*; set dt = (\S+)\n", capsys.readouterr().err)
    assert abs(hpcnav.run(job | {"dt": float(dt)}).log_error - right) < tolerance
    assert "too long" not in capsys.readouterr().err


def test_the_size_of_the_error_is_given():
    assert "too high by about 4.5" in check_step(Job.load(COARSE["a fine profile"][0])).warning


def test_an_error_that_is_all_eulers_points_to_the_other_scheme():
    job = {"realizations": 1, "duration": 20, "network": {"model": "field"}}
    job["motion"] = {"velocity": [1, 2, 3]}
    assert 'try scheme = "midpoint"' in check_step(Job.load(job | {"scheme": "euler"})).warning
    assert not check_step(Job.load(job)).warning
    assert abs(hpcnav.run(job, progress=False).mean_error).max() < 1e-9


def test_the_stiff_corner_of_a_grid_is_found():
    rates = {"from": 0.1, "to": 900, "count": 3000}
    assert "at k = 900: the error runs away only" in check_step(Job.load(relaxing(rates))).warning


def test_a_run_away_that_has_not_yet_diverged_is_caught():
    job = Job.load("open_field", ["dt=2", "parameters.decay=0.4", "parameters.strength=1"])
    assert "runs away only because of it" in check_step(job).warning


def test_noise_that_a_long_step_cancels_is_caught():
    assert "too low" in check_step(Job.load(relaxing(39, noise=30))).warning


def test_a_true_instability_is_not_blamed_on_the_step():
    check = check_step(Job.load(relaxing([-9, 1])))
    assert (check.points, check.warning) == (1, "")


@pytest.mark.slow
@pytest.mark.parametrize("name", bundled_jobs())
def test_it_is_silent_on_the_bundled_jobs(name):
    assert check_step(Job.load(name)).warning == ""


def test_the_archive_keeps_the_warning_for_info_and_the_report(tmp_path, capsys):
    hpcnav.run(COARSE["fast laps"][0], tmp_path / "a.h5").close()
    for words in (["info"], ["report", "-o", str(tmp_path / "a.html")]):
        app([*words, str(tmp_path / "a.h5")], standalone_mode=False)
    assert "dt = 0.05 is too long" in capsys.readouterr().out
    assert "dt = 0.05 is too long" in (tmp_path / "a.html").read_text("utf-8")


def test_large_measures_are_left_out_of_the_trials():
    large = [
        "output.cell.bins=500",
        "output.times=20001",
        "parameters.pull={from=0, to=1, count=40}",
    ]
    job = Job.load("grid_cell", large)
    tracemalloc.start()
    try:
        assert check_step(job).points > 0
        assert tracemalloc.get_traced_memory()[1] < 100e6
    finally:
        tracemalloc.stop()
