import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.path import Path
from scipy import stats

from hpcnav.streams import Purpose, Streams
from support.worlds import (
    BARRIER,
    CIRCLE,
    L_SHAPE,
    SLIVER,
    SQUARE,
    assert_mean,
    job_of,
    travel,
    world_of,
)


def free_path(run, wander, persistence):
    """The path with no walls, from the same draws, one step after another."""
    step, (dimensions, _, count) = persistence / 20, run.place.shape
    steps, rho = int(run.time[-1] / step) + 2, np.exp(-1 / 20)
    streams = Streams(run.job.seed, 0, count)
    kicks = np.stack([streams.rows(0, steps, Purpose.WANDER, axis) for axis in (0, 1)], axis=1)
    velocity, places = wander * kicks[0], [np.zeros((2, count))]
    for kick in kicks[1:]:
        velocity = rho * velocity + wander * np.sqrt(1 - rho**2) * kick
        places.append(places[-1] + step * velocity)
    path = np.apply_along_axis(
        lambda x: np.interp(run.time, step * np.arange(steps), x), 0, np.array(places)
    )
    return path.transpose(1, 0, 2)[:dimensions]


def exact_variance(time, wander, persistence):
    return 2 * wander**2 * persistence * (time + persistence * np.expm1(-time / persistence))


@pytest.mark.parametrize("dt", [0.1, 2.5])
def test_the_variance_on_the_ring(dt):
    run = travel(4000, wander=0.3, persistence=0.8, velocity=5, duration=20, dt=dt)
    for edge in (1, 2, 4, -1):
        assert_mean(run.place[0, edge] ** 2, exact_variance(run.time[edge], 0.3, 0.8))


def test_the_grids_own_error_in_the_variance():
    """The path is linear in its draws, so its variance is the sum of its squared responses."""

    class Impulses:
        count = 2002

        def rows(self, first, stop, *key):
            return np.eye(stop - first, self.count, first)

        def by_channel(self, first, stop, *key):
            return self.rows(first, stop)[:, None]

    leg = world_of(job_of(wander=1, duration=100, dt=0.025)).journey(Impulses()).until(4000)
    time = 0.025 * leg.edges[1:]
    excess = (leg.place[0, 1:] ** 2).sum(axis=1) / exact_variance(time, 1, 1) - 1
    assert 0 < excess.min() <= excess.max() < 0.017
    assert excess[time >= 1].max() < 0.001
    assert excess[-1] == pytest.approx(0.05**2 / 12, rel=0.05)


@pytest.mark.parametrize("dt", [0.05, 7])
@pytest.mark.parametrize("landmarks", [{"landmarks": 12}, {"landmark_angles": np.arange(12) / 2}])
def test_the_rate_of_landmarks(landmarks, dt):
    run = travel(300, wander=2, duration=150, dt=dt, **landmarks)
    # The start, on a landmark, is forgotten after a while.
    rates = [np.sum(times > 20) / 130 for times in run.cues]
    assert_mean(rates, 12 / (2 * np.pi) * 2 * np.sqrt(2 / np.pi))


@pytest.mark.parametrize("persistence", [0.3, 1e3])
def test_landmarks_are_crossed_by_the_sum_of_both_velocities(persistence):
    keys = {"wander": 2, "persistence": persistence, "velocity": -1, "dt": 0.0005}
    run = travel(4, landmarks=7, **keys)
    np.testing.assert_allclose(run.place, free_path(run, 2, persistence), atol=1e-11)
    listed = travel(4, landmark_angles=np.arange(8) * 2 * np.pi / 7, **keys)  # 0 and 2π are one
    for j, times in enumerate(run.cues):
        passed = np.floor((run.place[0, 1:, j] - run.time[1:]) * 7 / (2 * np.pi))
        assert times == pytest.approx(run.time[2:][np.diff(passed) != 0], abs=0.0005)
        assert listed.cues[j] == pytest.approx(times)


@settings(max_examples=25)
@given(st.integers(0, 999), st.sampled_from([0.1, 1, 6]), st.sampled_from([0.1, 2, 500]))
def test_a_path_in_a_rectangle_is_the_free_one_folded(seed, wander, persistence):
    keys = {"wander": wander, "persistence": persistence, "seed": seed, "dt": 0.037}
    run, size = travel(5, arena={"size": [1, 0.3]}, **keys), np.array([1, 0.3])[:, None, None]
    unfolded = run.place[:, :1] + free_path(run, wander, persistence)
    np.testing.assert_allclose(run.place, size - abs(unfolded % (2 * size) - size), atol=1e-9)


def test_a_straight_run_in_a_circle_keeps_its_angular_momentum():
    run = travel(20, arena=CIRCLE, wander=1, persistence=1e3, dt=0.002)
    x, y = run.place - np.array(CIRCLE["center"])[:, None, None]
    momentum = x[:-1] * np.diff(y, axis=0) - y[:-1] * np.diff(x, axis=0)
    same = np.isclose(momentum, np.median(momentum, axis=0), rtol=1e-6, atol=0)
    assert 0.98 < same.mean() < 1  # all but the steps with a bounce


@pytest.mark.parametrize("arena", [SQUARE, CIRCLE, L_SHAPE, BARRIER, SLIVER])
@pytest.mark.parametrize(("wander", "persistence"), [(1, 1), (10, 5)])
def test_the_animal_stays_on_the_floor_and_is_anywhere_on_it_alike(arena, wander, persistence):
    run = travel(1000, arena=arena, wander=wander, persistence=persistence, duration=3 / wander)
    floor = run.job.arena
    assert floor.outside_by(*run.place).max() < 1e-10
    low, high = np.reshape(floor.bounds, (2, 2))
    uniform = np.random.default_rng(0).uniform(low, high, (40_000, 2))
    uniform = uniform[Path(floor.outline()).contains_points(uniform)]
    middle = uniform.mean(axis=0)
    for places in run.place[:, [0, -1]].transpose(1, 2, 0):
        for measure in (lambda p: p[:, 0], lambda p: p[:, 1], lambda p: np.hypot(*(p - middle).T)):
            assert stats.ks_2samp(measure(places), measure(uniform)).pvalue > 1e-4


def test_no_path_passes_through_a_thin_barrier():
    run = travel(100, arena=BARRIER, wander=1, persistence=5, dt=0.005)
    x, y = run.place
    passes = np.diff(x > 1.005, axis=0)
    assert passes.sum() > 100
    assert y[1:][passes].min() > 0.98


@pytest.mark.parametrize("dt", [0.05, 5])
@pytest.mark.parametrize(
    ("arena", "line", "area"),
    [
        (SQUARE, 4, 1),
        (CIRCLE, 2 * np.pi * 0.4, np.pi / 4),
        # Both walls at the jutting corner add a half circle about it.
        (L_SHAPE, 8 + 2 * np.pi * 0.1, 3),
    ],
)
def test_the_rate_of_wall_cues(arena, line, area, dt):
    """It is s/√2π for each unit of length of the lines at `wall_distance`, in a unit of area."""
    run = travel(400, arena=arena, wander=0.4, wall_distance=0.1, duration=60, dt=dt)
    assert_mean(run.counts / 60, line / area * 0.4 / np.sqrt(2 * np.pi))


@pytest.mark.parametrize("keys", [{"landmarks": 5}, {"arena": L_SHAPE, "wall_distance": 0.1}])
def test_neither_path_nor_cues_depend_on_the_step_or_the_duration(keys):
    fine = travel(5, wander=1, dt=0.01, **keys)
    coarse = travel(5, wander=1, dt=2, duration=14, **keys)
    np.testing.assert_allclose(coarse.place[:, :6], fine.place[:, ::200], atol=1e-12)
    for times, others in zip(fine.cues, coarse.cues, strict=True):
        assert times == pytest.approx(others[others <= 10], abs=1e-12)


def test_each_wall_has_its_own_refractory_period():
    keys = {"arena": SQUARE, "wander": 1, "wall_distance": 0.1, "duration": 30}
    every, spaced = travel(5, **keys), travel(5, refractory=4, **keys)
    for j in range(5):
        last, kept = {}, []
        for time, wall in zip(every.cues[j], map(tuple, every.normals[j]), strict=True):
            if time - last.get(wall, -np.inf) >= 4:
                last[wall] = time
                kept.append(time)
        assert spaced.cues[j].tolist() == kept
    assert (spaced.counts < every.counts).all()


def test_an_animal_that_does_not_wander_rests_where_it_would_have_started():
    resting, moving = (travel(5, arena=L_SHAPE, wander=s, wall_distance=0.3) for s in (0, 1))
    assert (resting.place == moving.place[:, :1]).all()
    assert not resting.counts.any()
