"""What holds in every world: the cut never shows, and each cue has numbers of its own."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from hpcnav.job.cues import expected_cues
from hpcnav.streams import Purpose, Streams
from hpcnav.world import shared_keys
from support.worlds import BARRIER, CIRCLE, L_SHAPE, SQUARE, assert_mean, job_of, travel, world_of

DRAWS = ((Purpose.CUE_ERROR,), (Purpose.CUE_BRIDGE, 2), (Purpose.CUE_UNIFORM, 0))
TIME = np.arange(301) / 30
LOOP = {"time": TIME, "x": 0.5 + 0.48 * np.cos(2 * TIME), "y": 0.5 + 0.48 * np.sin(3 * TIME)}
FAST = {"wander": 1.5, "persistence": 0.3}
WORLDS = {
    "constant": {"velocity": 2, "landmarks": 5},
    "recorded ring": {"recording": {"time": TIME, "angle": 3 * np.sin(TIME)}, "landmarks": 5},
    "ring": FAST | {"velocity": 1, "landmarks": 9},
    "ring with angles": FAST | {"landmark_angles": [0, 0.5, -1]},
    "resting": {"arena": L_SHAPE, "wall_distance": 0.1},
    "recorded plane": {"arena": SQUARE, "recording": LOOP, "wall_distance": 0.1},
    "square": FAST | {"arena": SQUARE, "wall_distance": 0.1, "landmark_places": [[0.3, 0.7]]},
    "circle": FAST | {"arena": CIRCLE, "wall_distance": 0.1},
    "barrier": FAST | {"arena": BARRIER, "wall_distance": 0.1},
    "straight": {"wander": 3, "persistence": 1e4, "arena": SQUARE, "wall_distance": 0.1},
}


@pytest.mark.parametrize("name", WORLDS)
@settings(max_examples=8)
@given(
    stops=st.lists(st.integers(0, 39), max_size=6, unique=True).map(sorted),
    start=st.integers(0, 110),
    count=st.integers(1, 20),
    keys=st.fixed_dictionaries(
        {"dt": st.sampled_from([0.25, 0.07]), "scheme": st.sampled_from(["midpoint", "euler"])},
        optional={
            "interval": st.just(0.75),
            "rate": st.just(2),
            "refractory": st.just(0.6),
            "miss_probability": st.just(0.3),
        },
    ),
)
def test_neither_the_cut_nor_the_company_changes_a_bit(name, stops, start, count, keys):
    whole = travel(130, draws=DRAWS, **WORLDS[name], **keys)
    part = travel(count, start, stops, DRAWS, **WORLDS[name], **keys)
    chosen = slice(start, start + count)
    own = whole.place.shape[2] > 1
    assert np.array_equal(part.place, whole.place[..., chosen] if own else whole.place)
    for table in ("cues", "draws", "normals"):
        for ours, theirs in zip(getattr(part, table), getattr(whole, table)[chosen], strict=True):
            assert np.array_equal(ours, theirs)


@pytest.mark.parametrize(
    ("source", "keys"),
    [
        (0, WORLDS["constant"]),
        (1, {"rate": 3}),
        (2, WORLDS["ring"]),
        (2, WORLDS["square"]),
        (2, WORLDS["recorded plane"]),
    ],
)
def test_the_nth_cue_of_a_source_has_row_n_and_missed_ones_count(source, keys):
    every = travel(5, **keys)
    some = travel(5, stops=range(0, 200, 30), draws=DRAWS, miss_probability=0.4, **keys)
    streams = Streams(every.job.seed, 0, 5)
    assert 0 < some.counts.sum() < every.counts.sum()
    for j, times in enumerate(every.cues):
        kept = streams.rows(0, len(times), Purpose.MISS, source)[:, j] >= 0.4
        assert np.array_equal(some.cues[j], times[kept])
        assert np.array_equal(some.normals[j], every.normals[j][kept])
        for drawn, (purpose, *key) in zip(some.draws[j], DRAWS, strict=True):
            assert np.array_equal(
                drawn, streams.rows(0, len(times), purpose, source, *key)[kept, j]
            )


@pytest.mark.parametrize("name", ["constant", "ring", "recorded plane", "circle"])
def test_eulers_cues_wait_for_the_end_of_their_step(name):
    keys = WORLDS[name] | {"rate": 1, "dt": 0.3}
    exact, euler = travel(3, **keys), travel(3, scheme="euler", **keys)
    for times, late in zip(exact.cues, euler.cues, strict=True):
        assert late == pytest.approx(np.minimum(0.3 * np.ceil(times / 0.3), 10))


def test_sources_join_and_coincident_cues_count_once():
    run = travel(interval=4, cue_times=[0.5, 8], velocity=np.pi / 6, landmarks=4)
    assert run.cues[0] == pytest.approx([0.5, 3, 4, 6, 8, 9])


@pytest.mark.parametrize(
    ("interval", "duration", "count"), [(0.1, 0.3, 3), (4, 40, 10), (0.7, 2, 2)]
)
def test_a_cue_at_the_very_end_counts(interval, duration, count):
    assert travel(interval=interval, duration=duration).counts == count


def test_timed_cues_come_on_the_plane_with_no_normal_and_no_refractory_period():
    run = travel(interval=4, cue_times=[0.5], refractory=6, **WORLDS["resting"])
    assert run.cues[0] == pytest.approx([0.5, 4, 8])
    assert run.normals[0].tolist() == [[0, 0]] * 3


def test_poisson_gaps_are_exponential_whatever_the_step():
    (times,) = travel(start=123, rate=3, duration=1000).cues
    assert stats.kstest(np.diff(times), stats.expon(scale=1 / 3).cdf).pvalue > 1e-3
    assert travel(start=123, rate=3, duration=1000, dt=0.37).cues[0] == pytest.approx(times)


@pytest.mark.parametrize("name", WORLDS)
def test_a_world_without_cues_has_the_same_path(name):
    keys = WORLDS[name] | {"rate": 1, "interval": 1, "miss_probability": 0.5}
    job = job_of(**keys)
    world = world_of(job, cues=False)
    leg = world.journey(Streams(job.seed, 0, 3), DRAWS).until(200)
    assert (world.own_cues, world.cues_per_step, leg.cue_draws.shape) == (False, 0, (3, 0, 3))
    np.testing.assert_allclose(leg.place, travel(3, **keys).place, atol=1e-12)


@pytest.mark.parametrize(
    "keys",
    [
        {"interval": 1, "rate": 3, "miss_probability": 0.25},
        FAST | {"velocity": 20, "landmark_angles": [-np.pi / 2, np.pi / 2]},
        FAST | {"arena": SQUARE, "landmark_places": [[0.3, 0.7]], "landmark_radius": 0.2},
    ],
)
def test_the_expected_count_of_cues(keys):
    run = travel(300, **keys)
    assert_mean(run.counts, expected_cues(run.job, run.job.values([0]))[0])


def test_the_velocity_parts_worlds_only_if_there_are_landmarks():
    assert "velocity" not in shared_keys(job_of(velocity=[1, 2], wander=1))
    assert "velocity" in shared_keys(job_of(velocity=[1, 2], landmarks=[0, 2]))
    slow, fast = (travel(2, velocity=v, wander=1).place for v in (0, 1e4))
    assert np.array_equal(slow, fast)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["ring", "square", "straight"])
def test_memory_does_not_grow_with_the_duration(name):
    def peak(duration):
        job = job_of(duration=duration, refractory=0.1, **WORLDS[name])
        tracemalloc.start()
        try:
            journey = world_of(job).journey(Streams(0, 0, 10))
            for stop in range(0, 20 * duration, 100):
                journey.until(stop)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(100) < 1.25 * peak(20)


def test_the_first_leg_may_be_empty_and_the_last_ends_with_the_run():
    journey = world_of(job_of(duration=1.25, dt=0.5, **WORLDS["ring"])).journey(Streams(0, 0, 2))
    edges = [journey.until(stop).edges.tolist() for stop in (0, 1, 9)]
    assert edges == [[0], [0, 1], [1, 2, 2.5]]
