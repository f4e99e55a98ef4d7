"""The warning of samples in step with the cues, and its advice, followed."""

import math
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hpcnav
from hpcnav import Job

SHARP = "duration=400 network.noise=0.1 control.strength=4 control.decay=0.25 "


def load(settings):
    return Job.load({}, (SHARP + settings).split())


def advised(job):
    (warning,) = job.warnings()
    times = re.fullmatch(r"the samples.* in step .*: set output.times = (\d+)", warning)[1]
    return Job.load(job, [f"output.times={times}"])


def age_of_last_cue(job, period):
    """At the samples of the run's second half, on average, in periods. The time average is ½."""
    times = np.linspace(0, job.duration, job.times)
    return np.mod(times[times >= job.duration / 2] / period - 1e-9, 1).mean()


@pytest.mark.parametrize(
    ("settings", "period"),
    [
        ("cues.interval=4", 4),
        ("cues.interval=2", 2),
        ("cues.interval=8", 8),
        ("cues.interval=12", 12),
        ("cues.interval=4 output.times=102", 4),
        ("cues.interval=[3.3,4,inf]", 4),
        ("cues.cue_times={from=4,to=400,count=100}", 4),
        (f"cues.landmarks=4 motion.velocity={-math.pi / 8}", 4),
        ("cues.landmarks=[0,4] motion.velocity=0.3927 motion.wander=[0,1]", 4),
        (f"cues.landmark_angles=[0,1.571,3.142,4.712] motion.velocity={math.pi / 8}", 4),
    ],
)
def test_the_advice_samples_the_cycle_evenly(settings, period):
    job = load(settings)
    better = advised(job)
    assert abs(age_of_last_cue(job, period) - 0.5) > 0.12
    assert age_of_last_cue(better, period) == pytest.approx(0.5, abs=0.035)
    assert better.warnings() == []


@settings(max_examples=25, derandomize=True)
@given(st.lists(st.floats(0.5, 30), max_size=6, unique=True))
def test_the_advice_holds_for_a_whole_axis(intervals):
    job = load(f"cues.interval={sorted({4, *intervals})}".replace(" ", ""))
    better = advised(job)
    assert better.warnings() == []
    assert age_of_last_cue(better, 4) == pytest.approx(0.5, abs=0.035)


def test_following_it_gives_the_time_average_of_the_variance(tmp_path):
    def window(job, name):
        with hpcnav.run(job, tmp_path / name) as data:
            return float(data.error_variance.sel(time=slice(200, 400)).mean())

    job = load("cues.interval=4")
    resolved = window(Job.load(job, ["output.times=4001"]), "fine.h5")
    assert window(job, "in_step.h5") > 1.7 * resolved
    assert window(advised(job), "advised.h5") == pytest.approx(resolved, rel=0.06)


@pytest.mark.parametrize(
    "settings",
    [
        "cues.interval=40",
        "cues.interval=2.9",
        "cues.rate=0.25",
        "cues.interval=4 output.times=2",
        "cues.interval=4 control.decay=10",
        f"cues.landmarks=4 motion.velocity={math.pi / 8} motion.wander=0.1",
    ],
)
def test_samples_that_are_not_in_step_or_see_no_sawtooth(settings):
    assert load(settings).warnings() == []


def test_five_samples_a_cycle_bias_a_reset_by_a_fifth():
    model = {"start": "r = 0", "flow": "dr/dt = xi", "on_cue": "r = 0", "error": "r"}
    job = Job.load({"equations": model, "cues": {"interval": 2}})
    assert abs(age_of_last_cue(job, 2) - 0.5) > 0.2 * 0.5
    assert age_of_last_cue(advised(job), 2) == pytest.approx(0.5, abs=0.035)


def test_only_the_rows_of_points_count():
    speeds = f"points.velocity=[{math.pi / 8},0.2708]"
    assert load(f"{speeds} points.landmarks=[0,8]").warnings() == []
    assert "the landmarks' cues" in load(f"{speeds} points.landmarks=[8,0]").warnings()[0]
