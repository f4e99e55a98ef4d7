"""The cues of landmarks and walls, on paths simple enough to work out by hand or to scan."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hpcnav.arena import Arena
from hpcnav.recording import PlaneTrack
from hpcnav.world import recorded, ring
from hpcnav.world.meeting import Refractory
from hpcnav.world.plane import WallsAndLandmarks
from hpcnav.world.polyline import Polyline
from support.worlds import BARRIER, CIRCLE, L_SHAPE, SLIVER, SQUARE, travel

RAT = Path(__file__).resolve().parents[3] / "shared" / "data" / "sargolini.npz"
BOX = Arena.rectangle([1, 1])
RIGHT, LEFT, UP, DOWN, NONE = (1, 0), (-1, 0), (0, 1), (0, -1), (0, 0)


def crossing_times(angle, landmark, refractory=0):
    path = Polyline(np.arange(float(len(angle)))[None], np.array([[angle]]))
    return Refractory(refractory).cues(path, ring.crossings(path.place[0], landmark)).time


def assert_cues(arena, places, expected, distance=0.1, landmarks=(), refractory=0):
    """On a path that is at one of the places at each whole time."""
    path = recorded.path_of(PlaneTrack(np.arange(len(places)), *np.transpose(places)))
    scenery = WallsAndLandmarks(arena, distance, landmarks, 0.1)
    cues = Refractory(refractory).cues(path, recorded.met_on(path, scenery))
    found = sorted(zip(cues.time.round(9), *cues.normal.round(9), strict=True))
    assert np.ravel(found) == pytest.approx(np.ravel(sorted((t, *n) for t, n in expected)))


def test_crossings_in_both_directions():
    angle, late = [0, 2, -2, 1, 1, 2 * np.pi + 2], 4 + 2 * np.pi / (2 * np.pi + 1)
    assert crossing_times(angle, 1) == pytest.approx([0.5, 1.25, 3, late])
    assert crossing_times(angle, 1, 2) == pytest.approx([0.5, 3])
    assert crossing_times(angle, 0)[0] == 1.5  # the start is no crossing


@settings(max_examples=30)
@given(st.integers(0, 1000), st.floats(-7, 7))
def test_crossings_match_a_fine_scan(seed, landmark):
    angle, fine = (
        np.cumsum(np.random.default_rng(seed).normal(0, 6, 12)),
        np.linspace(0, 11, 110_001),
    )
    laps = np.floor((np.interp(fine, np.arange(12), angle) - landmark) / (2 * np.pi))
    expected = fine[1:][np.diff(laps) != 0]
    assert crossing_times(angle, landmark) == pytest.approx(expected, abs=1.01e-4)


@pytest.mark.parametrize(
    ("places", "expected"),
    [
        ([(0.5, 0.5), (1, 0.5), (0, 0.5)], [(0.8, LEFT), (1.9, RIGHT)]),
        # The start is no cue, and a wall that is near does not hide the next.
        ([(0.5, 0.05), (0.5, 0.02), (0, 0.02)], [(1.8, RIGHT)]),
        ([(0.5, 0.1), (0.5, 0)], []),
        # Into a corner.
        ([(0.5, 0.5), (1, 1)], [(0.8, LEFT), (0.8, DOWN)]),
        # Reaching the distance exactly counts once, though 1 − 0.9 is not 0.1 to the last bit.
        ([(0.5, 0.5), (0.9, 0.5), (0.9, 0.5), (0.9, 0.6), (1, 0.6)], [(1, LEFT)]),
        ([(0.5, 0.5), (0.5, 0.1), (0.5, 0.5), (0.5, 0.1)], [(1, UP), (3, UP)]),
        # A tracker's stray beyond the wall, and the way back, add none.
        ([(0.5, 0.5), (-0.3, 0.5), (0.5, 0.5)], [(0.5, RIGHT)]),
        ([(0.5, 0.5), (-0.3, 0.5), (-0.3, -0.3), (0.5, 0.5)], [(0.5, RIGHT)]),
        # Along the outside of one wall, the next is still met.
        ([(-0.06, 0.58), (-0.06, 0.08), (-0.06, 0)], [(1, UP)]),
    ],
)
def test_walls_of_a_box(places, expected):
    assert_cues(BOX, places, expected)


def test_a_refractory_wall_does_not_silence_another():
    places = [(0.5, 0.5), (0, 0.5), (0.5, 0.5), (0, 0), (0.5, 0.5), (0, 0.5)]
    assert_cues(BOX, places, [(0.8, RIGHT), (2.8, UP), (4.8, RIGHT)], refractory=3)


def test_a_wall_ends_at_its_corners():
    arena = Arena.polygon(L_SHAPE["corners"])
    assert_cues(arena, [(0.5, 0.5), (0.5, 1.5)], [])
    # Past the jutting corner at 0.06, which is within 0.1 from 0.08 before it.
    assert_cues(arena, [(0.94, 0.5), (0.94, 1.5)], [(0.42, LEFT), (0.42, DOWN)])
    assert_cues(arena, [(0.94, 1.5), (0.94, 0.5)], [(0.42, DOWN)])


def test_no_cue_comes_through_a_barrier():
    arena = Arena.polygon(BARRIER["corners"])
    assert_cues(arena, [(0.5, 0.5), (1, 0.5)], [(0.8, LEFT)])
    # The lower wall beyond the barrier is within reach too.
    assert_cues(arena, [(0.5, 0.02), (1, 0.02)], [(0.8, LEFT)])
    assert_cues(arena, [(1.51, 0.5), (1.01, 0.5)], [(0.8, RIGHT)])


def test_the_round_wall():
    arena = Arena.circle(0.6, [1, 1])
    assert_cues(arena, [(1, 1), (1, 1.6), (1, 1.8), (1, 1.55)], [(5 / 6, DOWN)])
    # One long move from near the wall, across the middle, to near it again.
    assert_cues(arena, [(0.5, 1.3), (1.5, 1.3)], [(0.9, (-0.8, -0.6))])
    assert_cues(arena, [(0.8, 1.55), (1.2, 1.55), (1.2, 1.55)], [])
    assert_cues(arena, [(1, 1), (1, 1.6)], [], distance=0.6)


def test_landmarks_at_places():
    landmarks = ((0.5, 0.5), (0.5, 0.5), (0.2, 0.56))
    places = [(0.2, 0.56), (1, 0.56), (0, 0.56), (0, 0.7), (1, 0.7)]
    expected = [(0.22 / 0.8, NONE), (1.42, NONE), (1.7, NONE)]
    assert_cues(BOX, places, expected, distance=0, landmarks=landmarks)


@pytest.mark.parametrize("arena", [SQUARE, CIRCLE, L_SHAPE, SLIVER])
@settings(max_examples=4)
@given(seed=st.integers(0, 1000))
def test_a_wandering_animals_cues_match_a_fine_scan(arena, seed):
    dt, landmark = 2e-4, (3, -2) if arena is CIRCLE else (0.6, 0.06)
    keys = {"wander": 1, "persistence": 2, "duration": 6, "wall_distance": 0.07, "dt": dt}
    run = travel(seed=seed, arena=arena, landmark_places=[landmark], landmark_radius=0.2, **keys)
    place, floor = run.place[..., 0].T, run.job.arena
    offset = np.hypot(*(place - landmark).T)
    within = [(offset <= 0.2, np.zeros_like(place))]
    if arena is CIRCLE:
        within.append((offset >= 0.43, (landmark - place) / offset[:, None]))
    for start, end in np.array(floor.walls):
        wall = end - start
        share = np.clip((place - start) @ wall / (wall @ wall), 0, 1)
        near = np.hypot(*(place - start - share[:, None] * wall).T) <= 0.07
        within.append((near, np.tile([-wall[1], wall[0]] / np.hypot(*wall), (len(place), 1))))
    expected = [
        (edge, *normal[edge])
        for near, normal in within
        for edge in 1 + np.flatnonzero(near[1:] > near[:-1])
    ]
    found = zip(np.ceil(run.cues[0] / dt), *run.normals[0].T, strict=True)
    assert np.ravel(sorted(found)) == pytest.approx(np.ravel(sorted(expected)), abs=2e-3)


@pytest.mark.skipif(not RAT.exists(), reason="the rat's recording is not at hand")
@pytest.mark.parametrize(
    ("distance", "pull", "count", "final_error"),
    [(0.05, 0.5, 63, 0.04989), (0.05, 1, 63, 0.01091), (0.08, 0.3, 72, 0.07896)],
)
def test_a_rat_in_a_box(distance, pull, count, final_error):
    """An estimate that runs 5 % fast, and drifts, is corrected across each wall."""
    with np.load(RAT) as file:
        time, (x, y) = file["t"] - file["t"][0], file["pos"].T
    run = travel(arena=SQUARE, recording={"time": time, "x": x, "y": y}, wall_distance=distance)
    assert run.counts == count
    times = np.append(run.cues[0], time[-1])
    drift = 0.05 * np.column_stack([np.interp(times, time, z) - z[0] for z in (x, y)])
    drift += np.outer(times, [0.002, -0.001])
    removed = np.zeros(2)
    for drifted, normal in zip(drift, run.normals[0], strict=False):
        removed += pull * ((drifted - removed) @ normal) * normal
    assert np.hypot(*(drift[-1] - removed)) == pytest.approx(final_error, abs=1e-5)
