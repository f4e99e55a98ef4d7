"""Lost times, histograms and maps through every command, also where archives are awkward."""

import shutil

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat
from typer.testing import CliRunner

import hpcnav
import hpcnav_analysis as analysis
from hpcnav import InputError, Job
from hpcnav.cli import analyse
from hpcnav_analysis.archives import blocks
from hpcnav_analysis.quantities.measures import measured as quantities_of
from hpcnav_analysis.reports import contents
from support.measuring import DIFFUSING, measured

RING = ["realizations=200", "control.strength=[0.5, 1, 1e5]", "output.times=5"]
PLANE = ["realizations=40", "duration=100", "output.cell.bins=20", "output.times=5"]
JOBS = {
    "ring": ("place_fields", RING),
    "plane": ("grid_cell", PLANE),
    "one": ("place_fields", [*RING, "realizations=1", "output.samples=false"]),
    "few": ("place_fields", ["realizations=3", "motion.wander=0", "motion.velocity=0.05"]),
    "silent": ("grid_cell", [*PLANE, "output.cell.rate='0'", "output.cell.bins=2"]),
}


@pytest.fixture(scope="module")
def paths(tmp_path_factory):
    folder = tmp_path_factory.mktemp("measured")
    for kind, job in JOBS.items():
        hpcnav.run(Job.load(*job), folder / f"{kind}.h5", progress=False).close()
    shutil.copy(folder / "ring.h5", folder / "unfinished.h5")
    with h5py.File(folder / "unfinished.h5", "r+") as file:
        for array in file.values():
            if isinstance(array, h5py.Dataset) and array.ndim >= 2:
                array[0, 0] = 0 if array.dtype.kind == "i" else np.nan
    return {path.stem: path for path in folder.glob("*.h5")}


@pytest.fixture(scope="module")
def ring(paths):
    return analysis.open_archive(paths["ring"])


def command(*words):
    result = CliRunner().invoke(analyse.app, list(map(str, words)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output


def test_the_median_and_the_survival_of_diffusion():
    data = measured(DIFFUSING["reduced"], realizations=20_000, duration=1, output={"lost": 1})
    for name, exact in {"median_lost_time": 0.7575, "survival": 0.3708}.items():
        result = analysis.surface(data, name)
        assert abs(result[name] - exact) < 3.5 * result[f"{name}_sem"] < 0.03


@pytest.mark.slow
def test_a_median_beyond_the_run_is_said_to_be(ring):
    stable = analysis.select(ring, strength=1)
    result = analysis.surface(stable, "median_lost_time")
    beyond = stable["lost_fraction"][:, -1].to_numpy() <= 0.5
    assert beyond.any() and not beyond.all()
    np.testing.assert_array_equal(
        result["median_lost_time"], np.median(stable.lost_time_samples, 1)
    )
    np.testing.assert_array_equal(np.isinf(result["median_lost_time"]), beyond)
    assert result["median_lost_time_sem"][beyond].isnull().all()
    assert "longer than the run" in dict(contents.measures(stable))["  median_lost_time"]
    with pytest.raises(InputError, match=r"cannot tell where it is highest.*ask for survival"):
        analysis.optimum(stable, "landmarks", "median_lost_time", maximize=True)
    assert analysis.optimum(stable, "landmarks", "survival", maximize=True)["landmarks"] == 32


def test_a_divergence_is_a_loss_but_spoils_the_maps(ring):
    point = analysis.select(ring, strength=1e5, landmarks=32)
    assert point["diverged"] > 150
    assert analysis.surface(point, "survival")["survival"] < 0.1
    assert analysis.surface(point, "median_lost_time")["median_lost_time"] < 2
    assert analysis.surface(point, "spatial_information")["spatial_information"].isnull()
    difference = analysis.compare(
        point, analysis.select(ring, strength=1, landmarks=32), "survival"
    )
    assert difference["difference"] < -0.8


def test_quantiles_are_those_of_the_trajectories():
    output = {"histogram": {"from": -5, "to": 5, "count": 200}, "trajectories": 5000, "times": 3}
    data = measured(DIFFUSING["reduced"], realizations=5000, duration=2, output=output)
    errors = data["error_trajectories"][:, 1]
    for name, values in {"error_q12.5": errors, "abs_error_q12.5": abs(errors)}.items():
        found = analysis.surface(data, name, time=1)[name]
        assert found == pytest.approx(np.quantile(values, 0.125), abs=0.01)


def test_directions_are_pooled_by_the_time_spent_in_each(ring):
    point = analysis.select(ring, strength=1, landmarks=2)
    time = point["occupancy"].sum("direction")
    rate = (point["rate_map"] * point["occupancy"]).sum("direction") / time
    expected = np.average(rate, weights=time) ** 2 / np.average(rate**2, weights=time)
    assert analysis.surface(point, "sparsity")["sparsity"] == pytest.approx(expected)
    assert analysis.surface(point.sel(direction=[1]), "sparsity")["sparsity"] != expected


def test_small_blocks_give_the_same_numbers(ring, monkeypatch):
    whole = {each.name: analysis.surface(ring, each.name) for each in quantities_of(ring)}
    monkeypatch.setattr(blocks, "BLOCK", 20_000)
    for name, expected in whole.items():
        for column, values in analysis.surface(ring, name).items():
            np.testing.assert_allclose(values, expected[column], rtol=1e-9, err_msg=column)


@pytest.mark.slow
@pytest.mark.parametrize("kind", [*JOBS, "unfinished"])
def test_every_quantity_of_every_archive_goes_through_everything(paths, kind, tmp_path):
    data = analysis.open_archive(paths[kind])
    axis = "pull" if "pull" in data.dims else "landmarks"
    for name in (each.name for each in quantities_of(data)):
        analysis.export(data, tmp_path / f"{name}.csv", quantity=name)
        table, values = pd.read_csv(tmp_path / f"{name}.csv"), analysis.surface(data, name)
        np.testing.assert_allclose(table[name], values[name].to_numpy().ravel())
        assert table[name][table["completed"] == 0].isna().all()
        both = analysis.compare(data.isel({axis: 1}), data.isel({axis: 0}), name)
        expected = values[name].isel({axis: 1})
        np.testing.assert_allclose(*(x.where(both["completed"]) for x in (both["first"], expected)))
        if (values[name] > -np.inf).where(values[name].notnull(), True).all():
            best = analysis.optimum(data, axis, name)
            assert kind in ("ring", "plane", "unfinished") or not best["found"].any()
    assert analysis.plot_surface(data, "error_q95").axes
    analysis.report(data, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert all(title in page for title in ("Rate maps", "Survival", "Distribution", "Measures"))


def test_the_commands(paths, tmp_path):
    for kind in ("survival", "histogram", "maps"):
        assert "Wrote" in command(
            "plot", paths["plane"], "--kind", kind, "-o", tmp_path / f"{kind}.png"
        )
    assert "at t = 50" in command(
        "plot", paths["plane"], "--kind", "histogram", "--time", 50, "-o", tmp_path / "at.png"
    )
    assert "±" in command("info", paths["plane"]).partition("grid_score")[2].splitlines()[0]
    assert "shifted_overlap, error_q5" in command("info", paths["ring"])
    assert "jackknife" in command(
        "compare", paths["ring"], "--between", "landmarks=32,0", "--quantity", "overlap"
    )
    one = tmp_path / "one.mat"
    command("export", paths["plane"], "--quantity", "error_q90", "--time", 50, "-o", one)
    assert loadmat(one)["error_q90_sem"].shape == (3, 1)
    command("export", paths["plane"], "-o", tmp_path / "all.mat")
    stored = loadmat(tmp_path / "all.mat")
    assert stored["rate_map"].shape == (3, 20, 20) and stored["survival"].shape == (3, 5)
    for table, rows in {"times": 15, "histogram": 3000, "outside": 30, "maps": 1200}.items():
        command("export", paths["plane"], "--table", table, "-o", tmp_path / f"{table}.csv")
        assert len(pd.read_csv(tmp_path / f"{table}.csv")) == rows


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("grid_score", "motion.arena"),
        ("median_lost_time", "samples = true"),
        ("error_q100", "below 100"),
        ("overlapp", "did you mean overlap"),
    ],
)
def test_a_quantity_that_is_not_there_is_refused_with_the_fix(paths, name, words):
    with pytest.raises(InputError, match=words):
        analysis.surface(analysis.open_archive(paths["one"]), name)


def test_a_steady_run_has_no_two_directions(paths):
    with pytest.raises(InputError, match=r"motion\.wander or a recording"):
        analysis.surface(analysis.open_archive(paths["few"]), "overlap")


def test_an_archive_without_measures_says_how_to_get_them(opened):
    data = opened("point")
    assert contents.measures(data) == []
    for ask, words in (
        (analysis.plot_maps, "output.cell"),
        (analysis.plot_histogram, "histogram = "),
        (lambda data: analysis.surface(data, "error_q50"), "histogram = "),
        (lambda data: analysis.plot_curves(data, "survival"), "lost = "),
    ):
        with pytest.raises(InputError, match=words):
            ask(data)


@pytest.mark.parametrize(("reach", "words"), [(0.5, "widen"), (50, "finer bins")])
def test_unfit_bins_are_warned_of(reach, words):
    output = {"histogram": {"from": -reach, "to": reach, "count": 20}}
    data = measured(DIFFUSING["reduced"], realizations=100, duration=1, output=output)
    (warning,) = contents.cautions(data)
    assert words in warning


@pytest.mark.slow
def test_the_bundled_jobs_show_what_the_manual_says():
    results = {}
    for name, fewer in {"place_fields": 500, "grid_cell": 50}.items():
        assert Job.load(name).warnings() == []
        results[name] = hpcnav.run(Job.load(name, [f"realizations={fewer}"]), progress=False)
        assert contents.cautions(results[name]) == []
    for job, name in (("place_fields", "overlap"), ("grid_cell", "spatial_information")):
        assert (np.diff(analysis.surface(results[job], name)[name]) > 0).all()
    assert analysis.surface(results["grid_cell"], "grid_score")["grid_score"][-1] > 1.4
