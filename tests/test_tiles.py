import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hpcnav import tiles
from hpcnav.statistics import BATCH
from hpcnav.tiles import Grid, Tile


def grid(shape, realizations, shared=(), cost=1e-6):
    return Grid(
        shape,
        realizations,
        shared,
        cost if callable(cost) else lambda points: np.full(len(points), cost),
        lambda start, stop: 8 * (stop - start) + 2400 * (1 + bool(start) * (stop - start) // BATCH),
    )


def coverage(the_grid, cut):
    counts = np.zeros((the_grid.size, the_grid.realizations), int)
    for tile in cut:
        assert tile.start % BATCH == 0
        assert tile.stop % BATCH == 0 or tile.stop == the_grid.realizations
        assert len(tile.points) and tile.start < tile.stop
        np.add.at(counts[:, tile.start : tile.stop], tile.points, 1)
    return counts


@settings(max_examples=60)
@given(
    st.lists(st.integers(1, 7), max_size=4),
    st.integers(1, 450),
    st.sets(st.integers(0, 3)),
    st.sampled_from([1e-3, 0.1, 10]),
    st.integers(1, 5),
)
def test_shares_cover_the_wanted_points_exactly_once(shape, realizations, shared, seconds, count):
    shared = tuple(axis for axis in shared if axis < len(shape))
    uneven = grid(tuple(shape), realizations, shared, lambda points: 1e-6 * 30.0 ** (points % 3))
    wanted = np.arange(uneven.size) % 5 != count
    shares = [tiles.share_of(tiles.cut(uneven, seconds, wanted), i, count) for i in range(count)]
    assert (coverage(uneven, itertools.chain(*shares)) == wanted[:, None]).all()


def test_a_grid_that_is_cut_in_several_runs_is_covered_once():
    large = grid((300, 5, 101), 1, shared=(1,))
    assert (coverage(large, tiles.cut(large, 0.001)) == 1).all()


def test_tiles_hold_whole_vectors_of_points_that_share_draws():
    cut = list(tiles.cut(grid((40, 40, 3), 1000, shared=(2,)), 0.5))
    assert all(len(set(tile.points % 3)) == 1 for tile in cut)
    assert all(len(tile.points) % 32 == 0 and len(tile.points) >= 256 for tile in cut)
    assert all((tile.start, tile.stop) == (0, 1000) for tile in cut)


def test_one_point_is_split_among_all_workers():
    cut = list(tiles.cut(grid((), 10**6), tiles.tile_seconds(1.0, 4)))
    assert len(cut) >= 16 * 4


@pytest.mark.parametrize("cost", [1e-8, 1e-6, 1e-4, 1e-2])
@pytest.mark.parametrize("realizations", [100, 10**4, 10**6])
def test_tiles_are_bounded_in_time_and_memory(cost, realizations):
    large = grid((100, 100), realizations, cost=cost)
    for tile in itertools.islice(tiles.cut(large, 0.5), 50):
        assert len(tile.points) * (tile.stop - tile.start) * cost <= 2.01
        assert len(tile.points) * large.row_bytes(tile.start, tile.stop) <= 1.1 * tiles.MOST_BYTES


def test_a_kill_costs_a_short_run_seconds_and_a_long_one_under_a_minute():
    assert tiles.tile_seconds(120, 2) <= 1
    assert tiles.tile_seconds(1e9, 2) <= 10


def test_a_huge_grid_is_planned_as_it_is_needed():
    asked = []

    def cost(points):
        asked.append(len(points))
        return np.full(len(points), 1e-6)

    next(tiles.cut(grid((10**4, 10**4), 1000, cost=cost), 0.5))
    assert sum(asked) <= 10**5


def test_shares_split_a_pattern_that_repeats_with_their_number():
    every_fourth = [sum(n % 4 == 0 for n in tiles.share_of(range(1600), i, 4)) for i in range(4)]
    assert min(every_fourth) > 70


@settings(max_examples=60)
@given(st.integers(1, 70), st.integers(101, 1250), st.integers(1000, 10**6), st.integers(1, 5))
def test_waves_cover_the_work_once_within_their_bytes(points, realizations, size, workers):
    line = grid((points,), realizations)
    work = [Tile(np.arange(points), 0, 100), Tile(np.arange(points), 100, realizations)]
    waves = [list(wave) for wave in tiles.waves(line, work, size, workers)]
    assert (coverage(line, itertools.chain(*waves)) == 1).all()
    largest = max(size / (4 * workers), line.row_bytes(100, 200)) + 2400  # a partial batch
    for wave in waves:
        stored = [len(x.points) * line.row_bytes(x.start, x.stop) for x in wave if x.start]
        assert max(stored, default=0) <= largest and sum(stored) <= size + largest


@given(st.lists(st.integers(1, 40), max_size=3), st.integers(1, 9))
def test_shares_of_whole_points_are_disjoint_and_even(shape, count):
    points = grid(tuple(shape), 100, shared=(len(shape) - 1,) if shape else ())
    shares = np.array([tiles.points_of_share(points, index, count) for index in range(count)])
    assert (shares.sum(axis=0) == 1).all()
    assert np.ptp(shares.sum(axis=1)) <= max(1, points.size / count / 8)


def test_points_stay_whole_where_a_batch_is_slower_to_store_than_to_compute():
    maps = Grid(
        (40,),
        10**4,
        (),
        lambda points: np.full(len(points), 1e-5),
        lambda start, stop: 800_000 * ((stop - start) // BATCH if start else 1),
    )
    assert {(tile.start, tile.stop) for tile in tiles.cut(maps, 0.05)} == {(0, 10**4)}
