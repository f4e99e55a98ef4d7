"""Lists of points and tied keys, through whole runs."""

import numpy as np
import pandas as pd
import pytest

from hpcnav import Job, kernels
from hpcnav.errors import InputError
from hpcnav.job.keys import Form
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
