"""`hpcnav.search` and its command: the table, the backends, going on, and bad input."""

import signal

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from distributed import Client, LocalCluster

import hpcnav
import hpcnav_analysis as analysis
from hpcnav import InputError, Job
from hpcnav.cli import app
from hpcnav.searching.trials import Trial
from support.sweeps import HPCNAV, finish, job_file, mpiexec, started, wait_until

NUMBERS = ["centre", "k", "k_low", "k_high", "log_error", "basin_low", "basin_high"]


def bowl(*overrides):
    """The error is least at k = centre, and `near` is then highest."""
    tables = {
        "duration": 1,
        "dt": 0.5,
        "parameters": {"centre": [2.0, 3.0, 9.0], "k": [1.0, 5.0]},
        "equations": {
            "start": "u = randn()",
            "error": "exp(log(k / centre)**2 + 0.1 * u * log(k))",
        },
        "output": {"times": 3, "observe": {"near": "-(k - centre - t)**2"}},
    }
    return Job.load(tables, overrides)


def search(job, output=None, **options):
    return hpcnav.search(job, "k", output, **{"progress": False} | options)


@pytest.fixture(scope="module")
def best():
    return search(bowl())


@pytest.fixture
def trials_run(monkeypatch):
    keys, run = [], Trial.run
    monkeypatch.setattr(Trial, "run", lambda self, *rest: keys.append(self.key) or run(self, *rest))
    return keys


def assert_same_table(path, best):
    table = pd.read_csv(path, converters=dict.fromkeys(NUMBERS, float))
    pd.testing.assert_frame_equal(table, best.to_dataframe().reset_index(), check_exact=True)
    assert not path.with_name(f"{path.name}.parts").exists()


def test_there_is_an_optimum_for_each_other_value_in_the_columns_of_optimum(best):
    assert best.k.values == pytest.approx([2, 3, 5], rel=0.01)
    assert best.found.values.tolist() == [True, True, False]
    assert best.at_edge.values.tolist() == [False, False, True]
    assert best.log_error.values == pytest.approx([0, 0, np.log(5 / 9) ** 2], abs=0.03)
    on_grid = analysis.optimum(hpcnav.run(bowl("realizations=8"), progress=False), "k")
    assert list(best.variables) == list(on_grid.variables)
    assert analysis.plot_optimum(best).axes


def test_the_command_prints_and_writes_the_table(tmp_path, best, capsys):
    path = tmp_path / "best.csv"
    words = ["search", job_file(tmp_path, bowl()), "--over", "k", "-o", path]
    app(list(map(str, words)), standalone_mode=False)
    assert "2 of 3 optima found within 1%\n1 at_edge: " in capsys.readouterr().out
    assert_same_table(path, best)


@pytest.mark.parametrize("when, shift", [({}, 1), ({"time": 0}, 0), ({"window": (0, 1)}, 0.5)])
def test_an_observed_value_is_maximised_at_the_times_asked_for(when, shift):
    found = search(bowl("parameters.centre=2"), quantity="near", maximize=True, **when)
    assert found.found and found.k_low <= 2 + shift <= found.k_high


def test_tied_keys_follow_the_search_and_rows_of_points_each_have_an_optimum():
    tables = {
        "duration": 1,
        "dt": 0.5,
        "parameters": {"k": [1.0, 5.0], "square": "k * k"},
        "points": {"centre": [4.0, 9.0]},
        "equations": {"start": "u = 0", "error": "1 + log(square / centre)**2"},
    }
    found = search(tables)
    assert found.found.all() and found.centre.values.tolist() == [4, 9]
    assert found.k.values == pytest.approx([2, 3], rel=0.01)
    assert found.square.values == pytest.approx(found.k.values**2)
    with pytest.raises(InputError, match="no values between"):
        hpcnav.search(tables, "point")
    with pytest.raises(InputError, match=r"cues\.rate"):
        search(tables | {"cues": {"rate": "(k - 2) * (k - 3)"}})


def test_a_quantile_is_searched_unless_it_lies_outside_the_bins():
    bins = "output.histogram={{from=0,to={},count=400}}"
    job = bowl("parameters.centre=2", "equations.error=exp(log(k / centre)**2 + 0.2 * u)")
    found = search(Job.load(job, [bins.format(2)]), quantity="error_q90", within="10%")
    assert found.found and found.k_low <= 2 <= found.k_high
    assert found.error_q90 == pytest.approx(np.exp(0.2 * 1.2816), abs=0.02)
    with pytest.raises(InputError, match=r"widen output\.histogram"):
        search(Job.load(job, [bins.format(0.5)]), quantity="error_q90")


def test_the_time_until_lost_is_maximised():
    drift = "equations.error=t * exp(log(k / centre)**2 + 0.2 * u)"
    job = bowl("parameters.centre=2", drift, "output.lost=0.5", "dt=0.02")
    found = search(job, quantity="survival", time=0.5, maximize=True, within="10%")
    assert found.found and found.k_low <= 2 <= found.k_high
    found = search(job, quantity="median_lost_time", maximize=True, within="20%")
    assert found.k_low <= 2 <= found.k_high and found.k_high / found.k_low < 1.6


def test_an_axis_without_effect_is_flat():
    job = Job.load("fig7AB", ["control.strength=1", "cues.interval=inf", "dt=0.4"])
    found = hpcnav.search(job, progress=False)
    assert found.flat and not found.found
    assert (found.decay_low, found.decay_high) == (0.1, 8)


def test_a_budget_says_what_was_reached_and_a_larger_one_goes_on(tmp_path, trials_run):
    job, path = bowl("parameters.centre=2"), tmp_path / "best.csv"
    short = search(job, path, within="0.2%", budget=0.6)
    assert short.unfinished and not short.found
    assert short.k_low < 2 < short.k_high and short.k_high / short.k_low > 1.004
    with pytest.raises(InputError, match="exists"):
        search(job, path, within="0.2%")
    assert search(job, path, within="0.2%", overwrite=True).found
    assert len(set(trials_run)) == len(trials_run)


@pytest.mark.slow
def test_stored_trials_of_another_job_or_damaged_ones_are_not_used(tmp_path, best):
    path = tmp_path / "best.csv"
    search(bowl(), path, budget=0.6)
    for part in (tmp_path / "best.csv.parts").iterdir():
        content = part.read_bytes()
        part.write_bytes(content[:500] + bytes(64) + content[564:])
    search(bowl("duration=2"), path, budget=0.6, overwrite=True)
    search(bowl(), path, overwrite=True)
    assert_same_table(path, best)


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM])
def test_a_killed_search_goes_on_to_the_same_table(tmp_path, best, trials_run, number):
    path = tmp_path / "best.csv"
    with started(*HPCNAV, "search", job_file(tmp_path, bowl()), "--over", "k", "-o", path) as run:
        wait_until(lambda: list(tmp_path.glob("best.csv.parts/*.trials")), run)
        run.send_signal(number)
        status, errors = finish(run)
    assert status != 0 and not path.exists()
    assert number == signal.SIGKILL or "run the same command again" in errors
    search(bowl(), path)
    assert_same_table(path, best)
    left = len(trials_run)
    search(bowl())
    assert 0 < left < len(trials_run) - left


@pytest.mark.slow
def test_dask_gives_the_same_bits(best):
    loopback = {"dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(
            n_workers=2, processes=False, protocol="tcp", host="127.0.0.1", **loopback
        ) as x,
        Client(x) as client,
    ):
        xr.testing.assert_identical(search(bowl(), client=client), best)


@pytest.mark.slow
@pytest.mark.mpi
def test_mpi_gives_the_same_bits_and_prints_once(tmp_path, best):
    path = tmp_path / "best.csv"
    command = ["search", job_file(tmp_path, bowl()), "--over", "k", "-o", path, "--backend", "mpi"]
    with started(*mpiexec(), "-n", 2, *HPCNAV, *command) as process:
        table, errors = process.communicate(timeout=180)
    assert process.returncode == 0, errors
    assert table.count("2 of 3 optima found within 1%") == table.count("1 at_edge: ") == 1
    assert errors.count("round 1, 0 of 3 settled") == 1
    assert_same_table(path, best)


@pytest.mark.parametrize(
    "overrides, options, message",
    [
        ([], {"over": "dekay"}, "did you mean decay"),
        ([], {"over": "noise"}, "fixed at 0"),
        ([], {"over": ["strength", "decay", "interval"]}, "one or two axes, got 3"),
        (["network.harmonics=[1,2]"], {"over": "harmonics"}, "use `hpcnav optimum`"),
        (["cues.interval=[2,inf]"], {"over": "interval"}, "two finite ends"),
        (["control.decay=[1]"], {}, "two finite ends"),
        ([], {"within": "0.5"}, "as in 0.5%"),
        ([], {"within": 0.5}, "as in 0.5%"),
        ([], {"within": "tight%"}, "as in 0.5%"),
        ([], {"budget": 0}, "above 0"),
        ([], {"quantity": "mean_error"}, "has a sign"),
        ([], {"quantity": "variance", "time": 99}, "99"),
        ([], {"time": 1}, "covers the whole run"),
        ([], {"output": "best.h5"}, "end its name in .csv"),
        ([], {"backend": "mpi", "output": None}, "needs an output"),
    ],
)
def test_bad_input_is_refused_before_any_work(tmp_path, monkeypatch, overrides, options, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=message):
        hpcnav.search(Job.load("fig7AB", overrides), **{"output": "best.csv"} | options)
    assert not list(tmp_path.iterdir())
