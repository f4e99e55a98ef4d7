"""Lists of points and tied keys, through whole runs."""

import dataclasses
import pickle
import re
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hpcnav import Job, kernels, tiles
from hpcnav.errors import InputError
from hpcnav.job import restore_job
from hpcnav.job.schema import Form
from hpcnav.planning import stability_shares
from hpcnav.storage.jobs.registry import Entry
from hpcnav.sweep.work import SweepWork
from support.sweeps import assert_same_bits, run

BASE = {
    "realizations": 30,
    "duration": 2,
    "dt": 0.1,
    "network": {"heterogeneity": 0.1, "noise": 0.05},
    "output": {"times": 3},
}
ROWS = {"strength": [0.5, 1.7, 3.2], "decay": [2.0, 0.9, 0.4], "interval": [0.5, 1.0, 0.5]}


def job(*overrides, **tables):
    return Job.load(BASE | tables, overrides)


def assert_as_plain_jobs(data, **tables):
    """Each point has the bits of a job that is given its coordinates as single values."""
    for index in np.ndindex(data["completed"].shape):
        point = data.isel(dict(zip(data["completed"].dims, index, strict=True)))
        plain = {
            name: dict(table) for name, table in ({"network": BASE["network"]} | tables).items()
        }
        table_of = Form(equations="equations" in tables).sweepable_keys()
        for key, value in point["completed"].coords.items():
            if key != "point":
                plain.setdefault(table_of.get(key, "parameters"), {})[key] = value.item()
        expected = run(Job.load(BASE | {"network": None} | plain))
        assert_same_bits(point.drop_vars(point["completed"].coords), expected)


@pytest.fixture
def computed(monkeypatch):
    """The points that are simulated from here on."""
    points, simulate = set(), kernels.simulate

    def spy(job, some, *rest):
        points.update(some.tolist())
        return simulate(job, some, *rest)

    monkeypatch.setattr(kernels, "simulate", spy)
    return points


@pytest.mark.slow
def test_points_cross_with_axes_and_have_the_bits_of_plain_jobs():
    choices = {"model": ["reduced", "field", "reduced"], "wrap": [True, False, False]}
    data = run(job(points=ROWS | choices, motion={"velocity": [0.1, 0.3]}))
    assert data["log_error"].dims == ("point", "velocity")
    for key, column in (ROWS | choices).items():
        assert data["log_error"].coords[key].values.tolist() == column
    assert_as_plain_jobs(data)


def test_tied_keys_are_coordinates_and_have_the_bits_of_plain_jobs():
    data = run(
        job(
            cues={"interval": "decay ** 1.3", "landmarks": "0.1 * 30"},
            parameters={"product": [0.3, 1.1]},
            control={"strength": [0.5, 3], "decay": "product / strength"},
        )
    )
    assert data["decay"].dims == ("product", "strength")
    assert data["decay"].values.tolist() == [[0.3 / 0.5, 0.3 / 3], [1.1 / 0.5, 1.1 / 3]]
    assert data["landmarks"].item() == 3
    assert_as_plain_jobs(data)


def test_columns_and_ties_may_be_parameters():
    model = {"start": "r = 1", "flow": "dr/dt = -λ * r + size * xi", "error": "r"}
    tables = {"network": None, "equations": model, "parameters": {"size": "sqrt(λ)"}}
    data = run(job(points={"λ": np.array([0.3, 2])}, **tables))
    assert_as_plain_jobs(data, equations=model, network={})


def test_more_rows_extend_an_archive_in_any_order(tmp_path, computed):
    rows = pd.DataFrame(ROWS)
    run(job(points=rows.iloc[[0, 1, 1]]), tmp_path / "a.h5")
    computed.clear()
    larger = job(points=rows.iloc[[1, 2, 0, 1], ::-1])
    extended = run(larger, tmp_path / "a.h5")
    assert computed == {1}
    assert_same_bits(extended, run(larger))
    fewer_repeats = job("realizations=130", points=rows)
    assert_same_bits(run(fewer_repeats, tmp_path / "a.h5"), run(fewer_repeats))
    with pytest.raises(
        InputError, match=r"lacks the stored point with strength = 0\.5, decay = 2,"
    ):
        run(job("realizations=130", points=rows.assign(decay=[0.9, 2.0, 0.4])), tmp_path / "a.h5")


def test_a_tie_extends_along_its_axes_and_may_not_change(tmp_path, computed):
    tied = job(control={"strength": [1, 2], "decay": "1 / strength"}, cues={"interval": 1})
    run(tied, tmp_path / "a.h5")
    computed.clear()
    larger = Job.load(tied, ["control.strength=[4, 2, 1]"])
    extended = run(larger, tmp_path / "a.h5")
    assert computed == {0}
    assert_same_bits(extended, run(larger))
    with pytest.raises(
        InputError, match=r"lacks the stored point with strength = 4, decay = 0\.25"
    ):
        run(Job.load(larger, ["control.decay=2 / strength"]), tmp_path / "a.h5")
    computed.clear()
    run(Job.load(larger, ["control.decay=[0.25, 0.5, 1]"]), tmp_path / "a.h5")
    assert computed == {1, 2, 3, 5, 6, 7}


def test_a_stored_job_needs_no_file(tmp_path):
    (tmp_path / "design.csv").write_text("strength\n1\n2\n")
    (tmp_path / "job.toml").write_text(
        '[points]\nfile = "design.csv"\n[control]\ndecay="1/strength"'
    )
    loaded = Job.load(tmp_path / "job.toml")
    (tmp_path / "design.csv").unlink()
    assert loaded.values([0, 1])["decay"].tolist() == [1, 0.5]
    assert restore_job(loaded.to_toml()) == loaded == pickle.loads(pickle.dumps(loaded))
    assert dataclasses.replace(loaded, seed=3) == Job.load(loaded, ["seed=3"]) != loaded
    assert Job.load(loaded, ["points.strength=[1, 3]"]) != loaded


@pytest.mark.parametrize(
    "content",
    [
        b"strength,decay\n0.5,2\n1.75,0.125\n",
        b"\xef\xbb\xbfStrength;Decay\r\n0,5;2\r\n1,75;0,125\r\n;\r\n",
        b",control.strength,control.decay\n0,0.5,2.0\n1,1.75,0.125\n",
        b'"","strength","decay"\n"1",0.5,2\n"2",1.75,0.125\n',
        b"# strength decay\n5.0e-01 2.0e+00\n1.75e+00 1.25e-01\n",
        b'# my design\nstrength, decay,\n"0,5",2,\n\n"1,75","0,125",\n',
        b"strength;decay\n0,5;2.0\n1,75;0.125\n",
        b"```csv\nstrength,decay\n0.5,2\n1.75,0.125\n```\n",
        "strength\tdecay\n0.5\t2\n1.75\t0.125".encode("utf-16"),
    ],
)
def test_files_as_people_save_them(tmp_path, content):
    (tmp_path / "design.csv").write_bytes(content)
    loaded = job(f"points.file={tmp_path / 'design.csv'}", control={"strength": [1, 2, 3]})
    assert loaded == job(points={"strength": [0.5, 1.75], "decay": [2, 0.125]})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("strength,decay\n1,2\n\n1,\n", 'line 4: decay must be a number, got ""'),
        ("strength,decay\n1,2\n#DIV/0!,2\n", "line 3: strength must be a number"),
        ("strength,decay\n1,2\n1,5,2\n", "line 3: has 3 cells under 2 names"),
        ("strength,decay\n1,2\nTotal,2\n", "line 3: strength must be a number"),
        ("strength;decay\n0,5;2\n1.250;2\n", 'line 3: strength is "1.250", in a file with'),
        ("strength;interval\n0,5;1.500\n1;2.000\n", 'line 2: interval is "1.500", in a file with'),
        ("1,2\n3,4\n", "line 1: has numbers where the columns' names belong"),
        ("strength,decay\n", "holds no points"),
        ("decay,decay\n1,2\n", "column 2 repeats the name decay"),
    ],
)
def test_a_bad_file_is_refused_with_its_line(tmp_path, text, message):
    (tmp_path / "design.csv").write_text(text)
    with pytest.raises(InputError, match=re.escape(message)):
        job(points={"file": tmp_path / "design.csv"})


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("points.strength=[1,2] points.decay=[1]", "strength has 2, decay has 1"),
        ("points.decay=[1,-2]", "points.decay at point 1 must be above 0, got -2"),
        ("points.strenght=[1]", "did you mean strength?"),
        ("points.dt=[1]", "points.dt is no sweepable key"),
        ("points.decay=1", "points.decay must be a list"),
        ("points.decay=[1] control.decay=2", "points.decay and control.decay both give decay"),
        ("points.wall_distance=[1]", "points.wall_distance is for the plane"),
        ("control.decay=2*decay", "cycle, as control.decay reads control.decay"),
        ("control.decay=a parameters.a=decay", "reads parameters.a"),
        ("control.decay=1/strenght", "did you mean strength?"),
        ("control.decay=dt", "dt is no numeric sweepable key"),
        ("control.decay=rand()", "rand() can stand only in"),
        ("control.decay=1/strength control.strength=[1,0,2]", "at strength = 0, must be finite"),
        ("cues.rate=sqrt(a) parameters.a=[1,-1,2]", "at a = -1, must be a number, got nan"),
        ("control.decay=2-rate points.rate=[1,3]", "at point = 1, rate = 3, must be above 0"),
        ("cues.landmarks=a/2 parameters.a=[2,3,4]", "at a = 3, must be a whole number, got 1.5"),
        ("cues.interval=1/a parameters.a=[1,1e8]", "most from cues.interval"),
    ],
)
def test_a_refusal(settings, message):
    with pytest.raises(InputError, match=re.escape(message)):
        job(*settings.split())


def test_quoted_numbers_are_no_ties():
    quoted = job(control={"strength": "1e3"}, cues={"interval": "inf"})
    assert quoted == job(control={"strength": 1000}) and not quoted.tied


@pytest.mark.parametrize(
    ("rows", "settings"),
    [
        ({"model": ["field", "reduced"], "gain": [20, 500]}, ""),
        ({"strength": [0, 1], "decay": [0.01, 1]}, "scheme=euler cues.interval=1"),
        ({"interval": [np.inf, 1], "decay": [0.01, 1]}, "scheme=euler control.strength=1"),
        ({"landmarks": [1, 10000], "velocity": [1e4, 1]}, ""),
        ({"wander": [0, 1], "persistence": [1e-9, 1]}, ""),
        ({"threshold": [0, 0.9], "gain": [4, np.inf]}, ""),
    ],
)
def test_limits_hold_for_rows_and_not_for_their_product(rows, settings):
    assert job(*settings.split(), points=rows).size == 2
    first, second = rows
    with pytest.raises(InputError):
        job(*settings.split(), points={first: rows[first], second: rows[second][::-1]})


def test_a_large_tied_grid_is_checked_in_little_memory():
    axis = {"from": 1, "to": 2, "count": 2000}
    tables = {"parameters": {"a": axis}, "control": {"strength": axis, "decay": "a / strength"}}
    tracemalloc.start()
    levels = job(**tables).levels("decay")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (levels[0], levels[-1]) == (0.5, 2)
    assert peak < 8 * 2000**2


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.lists(st.floats(0.01, 5), min_size=1, max_size=40))
def test_a_tied_value_does_not_depend_on_the_other_points(numbers):
    control = {"decay": "exp(sin(a)) + a ** a + log(1 + a) + tanh(a) + atan2(a, 2) + 2 ** a"}
    listed = job(points={"a": numbers}, control=control)
    together = listed.values(np.arange(listed.size))["decay"].tolist()
    assert together == [listed.values([n])["decay"].item() for n in range(listed.size)]
    assert together[-1] == job(parameters={"a": numbers[-1]}, control=control).levels("decay")[0]


def test_tiles_keep_rows_with_the_same_cues_together():
    rows = {"interval": [1, 2, 0.5] * 100, "strength": np.linspace(0, 1, 300)}
    loaded = job(
        "realizations=100000", control={"decay": [1, 2]}, points=rows, cues={"rate": [0, 1]}
    )
    grid = SweepWork(Entry.of(loaded, ""), None, "compiled", "local").grid()
    cut = [tile.points for tile in tiles.cut(grid, 0.01) if tile.start == 0]
    assert sorted(np.concatenate(cut)) == list(range(loaded.size))
    for points in cut:
        values = loaded.values(points)
        assert len(set(values["interval"])) == len(set(values["rate"])) == 1
    assert len(cut) == 6


def test_the_plan_counts_unstable_points_and_not_combinations():
    rows = {"strength": [0.1, 20, 20], "decay": [5, 0.01, 5]}
    assert stability_shares(job(points=rows, cues={"interval": 2})) == (1 / 3, 0)
    tied = job(control={"strength": [0.1, 20], "decay": "0.2 / strength"}, cues={"interval": 2})
    assert stability_shares(tied) == (0, 0)
    assert tied.warnings() == []


def test_a_job_with_no_axis_gives_as_many_values_as_are_asked_for():
    single = job(control={"decay": "1 / 4"})
    assert [single.values(points)["decay"].tolist() for points in ([], [0, 0])] == [[], [0.25] * 2]


def test_rows_extend_a_grid_and_a_rounded_row_is_computed_again(tmp_path, computed, capsys):
    cues = {"interval": 1}
    run(job(control={"strength": [1 / 3, 1], "decay": 2}, cues=cues), tmp_path / "a.h5")
    computed.clear()
    rows = job(points={"strength": [1, 0.333333333333333, 1], "decay": [2, 2, 3]}, cues=cues)
    extended = run(rows, tmp_path / "a.h5")
    assert computed == {1, 2}
    assert "rounds the stored point with strength = 0.3333333333333333," in capsys.readouterr().err
    assert_same_bits(extended, run(rows))
