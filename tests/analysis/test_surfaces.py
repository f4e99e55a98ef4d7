"""Surfaces, their standard errors, and selection by value."""

import itertools

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from hpcnav import InputError
from hpcnav_analysis import select, surface
from hpcnav_analysis.archives import blocks
from hpcnav_analysis.archives.selection import parse_selection, to_nearest
from support.archives import made_up, run

KEYS = {"noise": 0.1, "asymmetry": 0.02, "strength": [1, 0.5], "interval": 2, "duration": 8}


@pytest.fixture(scope="module")
def kept():
    return run(**KEYS, times=9, realizations=300, trajectories=300)


def moments_only(data):
    return data.drop_dims("trajectory")


def sem(values):
    return values.std("trajectory", ddof=1) / np.sqrt(values.sizes["trajectory"])


@pytest.mark.parametrize(("name", "shape"), [("mean_error", np.positive), ("mean_abs_error", abs)])
@pytest.mark.parametrize("strip", [moments_only, xr.Dataset.copy])
def test_a_mean_at_one_time_has_the_exact_standard_error(kept, name, shape, strip):
    result = surface(strip(kept), name, time=5)
    values = shape(kept["error_trajectories"].sel(time=5))
    np.testing.assert_allclose(result[name], values.mean("trajectory"))
    np.testing.assert_allclose(result[f"{name}_sem"], sem(values))
    assert result[f"{name}_sem"].attrs["kind"] == "exact"


def test_a_window_is_exact_with_trajectories_and_bounded_without(kept):
    values = abs(kept["error_trajectories"].sel(time=[3, 4, 5, 6])).mean("time")
    exact, bound = (
        surface(data, "mean_abs_error", window=(2.5, 6)) for data in (kept, moments_only(kept))
    )
    np.testing.assert_allclose(bound["mean_abs_error"], values.mean("trajectory"))
    np.testing.assert_allclose(exact["mean_abs_error_sem"], sem(values))
    assert (bound["mean_abs_error_sem"] > sem(values)).all()
    assert [r["mean_abs_error_sem"].attrs["kind"] for r in (exact, bound)] == [
        "exact",
        "upper bound",
    ]


@pytest.mark.parametrize(
    ("cues", "factor"),
    [({"interval": 2}, 1.1), ({"rate": 0.5}, 1.5)],
    ids=["normal", "heavy tails"],
)
def test_the_approximate_error_of_a_variance_against_the_fourth_moment(cues, factor):
    size = {"realizations": 20_000, "trajectories": 20_000, "times": 2}
    data = run(noise=0.1, strength=2, decay=0.5, duration=20, dt=0.1, **size, **cues)
    final = data["error_trajectories"][:, -1]
    truth = sem((final - final.mean()) ** 2).item()
    assert surface(data, "variance")["error_variance_sem"] == pytest.approx(truth, rel=1e-3)
    estimate = surface(moments_only(data), "variance")["error_variance_sem"]
    assert 1 / factor < estimate / truth < factor
    assert estimate.attrs["kind"] == "approximate"


@pytest.mark.parametrize("name", ["log_error", "mean_abs_error", "error_variance", "mean_error"])
def test_diverged_points_are_infinite_and_missing_ones_nan(opened, name):
    data = opened("five_axes")
    assert data["diverged"].any()
    assert (np.isposinf(surface(data, name)[name]) == (data["diverged"] > 0)).all()
    data = opened("unfinished")
    assert (surface(data, name)[name].isnull() == (data["completed"] == 0)).all()


def test_the_size_of_blocks_changes_nothing(kept, monkeypatch):
    whole = surface(kept, "variance", window=(None, 6))
    monkeypatch.setattr(blocks, "BLOCK", 500)
    xr.testing.assert_allclose(surface(kept, "variance", window=(None, 6)), whole)


@given(
    st.lists(st.tuples(st.integers(1, 9), st.integers(1, 9)), max_size=4),
    st.integers(1, 100),
    st.booleans(),
)
def test_blocks_cover_each_point_once_within_their_room(sides, room, in_order):
    axes = {f"axis{n}": range(size) for n, (size, _) in enumerate(sides)}
    data = made_up(np.zeros([*map(len, axes.values()), 1]), **axes)
    chunks = {name: chunk for name, (_, chunk) in zip(axes, sides, strict=True)}
    data["completed"].encoding["preferred_chunks"] = chunks
    points = np.arange(data["completed"].size).reshape(data["completed"].shape)
    cut = blocks.blocks(data, list(axes), blocks.BLOCK // room, in_order=in_order)
    parts = [np.ravel(points[tuple(block.values())]) for block in cut]
    seen = list(itertools.chain(*parts))
    assert (seen if in_order else sorted(seen)) == list(range(points.size))
    assert max(map(len, parts)) <= room


@pytest.mark.parametrize(
    ("text", "name", "expected"),
    [
        ("interval=inf", "interval", np.inf),
        ("cues.Interval = 5e-1", "interval", 0.5),
        ("model=Field", "model", "field"),
        ("tau=1,4", "decay", [4, 1]),
        ("decay=0.25:1", "decay", [0.25, 1]),
        ("strength=1:", "strength", [2, 40]),
    ],
)
def test_selection_as_typed(opened, text, name, expected):
    data = opened("five_axes")
    assert select(data, **parse_selection(data, [text]))[name].values.tolist() == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("decay=1", [0.1 * 2**3.5]),  # 0.8 and 1.13 are its neighbours
        ("decay=0.96", [0.1 * 2**3.5]),  # nearer to 0.8 on a linear scale, but this axis is log
        ("decay=0.11,6", [0.1, 6.4]),
        ("interval=2.5", [2]),
    ],
)
def test_the_nearest_value_is_taken_and_told_but_never_by_select(opened, text, expected):
    data = opened("valley")
    asked = parse_selection(data, [text])
    at, notes = to_nearest(data, asked)
    assert np.ravel(select(data, **at)[text.partition("=")[0]]) == pytest.approx(expected)
    assert [float(note.rpartition(": ")[2]) for note in notes] == pytest.approx(expected, rel=1e-5)
    with pytest.raises(InputError, match="there is no"):
        select(data, **asked)


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("valley", "decay=0.8"),
        ("valley", "decay=7"),
        ("valley", "interval=3"),
        ("valley", "noise=0.11"),
        ("valley", "decay=nan"),
        ("five_axes", "interval=3"),
        ("recorded", "landmarks=3.5"),
    ],
)
def test_nothing_moves_that_is_there_or_has_no_clear_nearest(opened, kind, text):
    asked = parse_selection(opened(kind), [text])
    assert to_nearest(opened(kind), asked) == (asked, [])


def test_a_listed_value_a_boolean_and_a_fixed_value_can_be_selected(opened):
    assert select(opened("valley"), decay="0.141421")["decay"] == pytest.approx(0.1 * 2**0.5)
    assert not select(opened("exact"), wrap="false")["wrap"]
    assert select(opened("valley"), noise=0.1).sizes == opened("valley").sizes


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        (["interval=3"], "no interval = 3: the values are 0.5, inf"),
        (["interval=nan"], "no interval = nan"),
        (["interval=two"], "no interval = two"),
        (["model=full"], "the values are field, reduced"),
        (["model=1:2"], "the values are field, reduced"),
        (["noise=0.2"], "the only value is 0.1"),
        (["decay=5:9"], "no decay from 5 to 9: the values are 0.25, 1, 4"),
        (["decay=a:b"], "cannot read the range"),
        (["intervl=2"], "did you mean interval"),
        (["time=4"], "give a time or a window"),
        (["interval"], "write it like interval=2"),
        (["decay=1", "tau=4"], "decay is selected twice"),
    ],
)
def test_a_bad_selection_says_what_there_is(opened, texts, message):
    with pytest.raises(InputError, match=message):
        select(opened("five_axes"), **parse_selection(opened("five_axes"), texts))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time": 2}, "log_error covers the whole run"),
        ({"quantity": "varianc"}, "choose from log_error"),
        ({"quantity": "variance", "time": 2.5}, "the values are 0, 1, 2, 3"),
        ({"quantity": "variance", "window": (6, 2)}, "no sample time from 6 to 2"),
        ({"quantity": "variance", "time": 2, "window": (0, 4)}, "choose one"),
    ],
)
def test_a_bad_measure_is_refused(kept, options, message):
    with pytest.raises(InputError, match=message):
        surface(kept, **options)
