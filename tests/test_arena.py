import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.path import Path

from hpcnav.arena import Arena
from hpcnav.errors import InputError

L_SHAPE = [[0, 0], [2, 0], [2, 1], [1, 1], [1, 2], [0, 2]]


@pytest.mark.parametrize(
    ("arena", "bounds", "area", "perimeter"),
    [
        (Arena.rectangle([2, 3]), (0, 0, 2, 3), 6, 10),
        (Arena.circle(2, [1, -1]), (-1, -3, 3, 1), 4 * np.pi, 4 * np.pi),
        (Arena.polygon(L_SHAPE), (0, 0, 2, 2), 3, 8),
    ],
)
def test_sizes(arena, bounds, area, perimeter):
    assert arena.bounds == bounds
    assert (arena.area, arena.perimeter) == pytest.approx((area, perimeter))
    outline = arena.outline()
    assert outline[0].tolist() == outline[-1].tolist()
    assert np.hypot(*np.diff(outline, axis=0).T).sum() == pytest.approx(perimeter, rel=1e-4)
    assert {pickle.loads(pickle.dumps(arena))} == {arena}


@pytest.mark.parametrize(
    "corners",
    [
        [[2, 3], [2, 0], [0, 0], [0, 3]],
        [[0, 0], [2, 0], [2, 3], [0, 3], [0, 0]],
        [[1, 0], [2, 0], [2, 0], [2, 3], [0, 3], [0, 0]],
        np.array([[0, 0], [2, 0], [2, 3], [0, 3]]),
    ],
)
def test_one_shape_is_one_arena(corners):
    assert Arena.polygon(corners) == Arena.rectangle([2, 3])


def test_distances_outside():
    x, y = [0.5, 1, 1.5, 1.9, -3, 0], [0.5, 1, 1.2, 1.95, -4, 1]
    assert Arena.polygon(L_SHAPE).outside_by(x, y) == pytest.approx([0, 0, 0.2, 0.9, 5, 0])
    assert Arena.circle(2, [1, 1]).outside_by([1, 4], [2, 5]) == pytest.approx([0, 3])


@given(st.integers(0, 10_000))
def test_the_floor_of_a_star_is_where_matplotlib_finds_it(seed):
    rng = np.random.default_rng(seed)
    angle = (np.arange(9) + rng.random(9)) * 2 * np.pi / 9
    corners = (rng.uniform(0.2, 1, 9) * [np.cos(angle), np.sin(angle)]).T
    places = rng.uniform(-1, 1, (200, 2))
    inside = Arena.polygon(corners).outside_by(*places.T) == 0
    assert np.array_equal(inside, Path(corners).contains_points(places))


def test_walls_on_one_line_need_not_meet():
    assert Arena.polygon([[0, 0], [3, 0], [3, 2], [2, 2], [2, 1], [1, 1], [1, 2], [0, 2]]).area == 5


@pytest.mark.parametrize(
    ("make", "given", "message"),
    [
        (Arena.rectangle, [1, 0], "above 0"),
        (Arena.rectangle, 1, "two finite numbers"),
        (Arena.rectangle, [1, np.inf], "two finite numbers"),
        (Arena.circle, np.nan, "radius is nan"),
        (Arena.polygon, [], "fewer than 3"),
        (Arena.polygon, [[0, 0], [1, 0], [0, 0]], "fewer than 3"),
        (Arena.polygon, [[0, 0], [1, 0], [1, 1, 1]], "corner 3 is"),
        (Arena.polygon, [[0, 0], [0.1, 0.1], [0.3, 0.3]], "one line"),
        (Arena.polygon, [[0, 0], [1, 0], [0, 1], [1, 1]], r"\[1, 0\] to \[0, 1\] crosses"),
        (Arena.polygon, [[0, 0], [2, 0], [2, 2], [1, 0], [0, 2]], "touches"),
        (Arena.polygon, [[0, 0], [1, 0], [1, 1], [1, 0], [2, 0], [1, 2]], r"back .* \[1, 1\]"),
    ],
)
def test_refusals(make, given, message):
    with pytest.raises(InputError, match=message):
        make(given)
