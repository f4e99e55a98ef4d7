"""Warnings of steps that distort a map, each tested by following it."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hpcnav import Job
from support.measuring import PLANE, RING, measured


def warnings(tables, **top):
    found = Job.load(tables | top).warnings()
    return [text for text in found if "output.cell" in text or "output.lost" in text]


def advised_step(tables, **top):
    (warning,) = warnings(tables, **top)
    return float(re.search(r"set dt = (\S+)$", warning)[1])


def steady(velocity, bins=60):
    """Three laps of a cell that fires with the true position."""
    output = {"cell": {"rate": "sin(position)", "bins": bins}}
    duration = 6 * np.pi / abs(velocity)
    return {
        "realizations": 1,
        "duration": duration,
        "motion": {"velocity": velocity},
        "output": output,
    }


def distortion(tables, dt):
    """The worst error in the time spent in a bin, and in its place, as shares of a bin."""
    data = measured(tables, dt=dt).sel(direction=np.sign(tables["motion"]["velocity"]))
    bins, time = data.sizes["place"], data["occupancy"]
    off = abs(data["rate_map"] - np.sin(data["place"]) * np.sinc(1 / bins)) * bins / (2 * np.pi)
    return float(abs(time / time.mean() - 1).max()), float(off.fillna(np.inf).max())


@pytest.mark.parametrize("stride", [3, 1, -1, 0.5, 2 / 3])
def test_steps_that_skip_bins_or_fall_in_step_are_mended_by_the_advice(stride):
    tables = steady(stride * 2 * np.pi / 60 / 0.05)
    assert max(distortion(tables, 0.05)) > 0.15
    dt = advised_step(tables, dt=0.05)
    assert warnings(tables, dt=dt) == []
    assert max(distortion(tables, dt)) < 0.125


@settings(max_examples=60)
@given(velocity=st.floats(0.1, 3), bins=st.sampled_from([20, 60, 101]))
def test_a_map_without_a_warning_is_sound(velocity, bins):
    tables = steady(velocity, bins)
    if not warnings(tables, dt=0.05):
        uneven, off = distortion(tables, 0.05)
        assert uneven < 0.2 and off < 0.15


def test_long_steps_that_even_out_or_wander_are_left_alone():
    assert warnings(steady(2.71), duration=2000) == []
    assert warnings(steady(2 * np.pi) | {"motion": {"velocity": 6, "wander": 1}}) == []
    assert warnings(steady(0.15), duration=1) == []


@pytest.mark.parametrize("plane", [False, True])
def test_steps_that_skip_the_bins_of_a_recording(plane):
    time = np.linspace(0, 6, 301)
    tables = {"realizations": 1, "output": {"cell": {"rate": "1"}}}
    tables["motion"] = {"recording": {"time": time, "angle": time}}
    if plane:
        path = {"time": time, "x": 0.5 + 0.4 * np.cos(time), "y": 0.5 + 0.4 * np.sin(time)}
        tables |= {"equations": PLANE, "motion": {"recording": path, "arena": {"size": [1, 1]}}}
    dt = advised_step(tables, dt=0.5)
    assert warnings(tables, dt=dt) == []
    coarse, advised, fine = (
        (measured(tables, dt=h)["occupancy"] > 0).sum() for h in (0.5, dt, 0.002)
    )
    assert coarse < 0.3 * fine and advised > 0.8 * fine


@pytest.mark.parametrize(
    "tables",
    [{"control": {"wrap": [True, False]}}, {"equations": RING | {"error": "abs(wrap(estimate))"}}],
)
def test_a_limit_that_a_wrapped_error_cannot_reach(tables):
    (warning,) = warnings(tables, output={"lost": 3.1416})
    assert "3.14159 or less" in warning
    assert warnings(tables, output={"lost": 3.14159}) == warnings({}, output={"lost": 4}) == []
