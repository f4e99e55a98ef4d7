"""`precision` against exact answers, and what it says when it falls short."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

import hpcnav
from hpcnav import Job
from hpcnav.accuracy import choose

RATES = [0.5, 2, 30]
# r′ = g − kr, with a random g: so R is ln|g| plus a constant. The last rate is stiff.
MODEL = {
    "duration": 4,
    "parameters": {"k": RATES},
    "equations": {"start": "r = 0\ng = 1 + randn()", "flow": "dr/dt = g - k * r", "error": "r"},
    "output": {"times": 11},
}


def exact():
    mean_log = quad(lambda g: np.log(abs(g)) * norm.pdf(g - 1), -9, 11, points=[0])[0]
    squares = [quad(lambda t, k=k: (np.expm1(-k * t) / k) ** 2, 0, 4)[0] for k in RATES]
    return mean_log + 0.5 * np.log(squares)


@pytest.mark.slow
@pytest.mark.parametrize("given", [{}, {"sampling": "random"}])
def test_it_holds_the_truth(given):
    jobs = (MODEL | given | {"precision": 0.02, "seed": seed} for seed in range(20))
    misses = np.array([hpcnav.run(job, progress=False).log_error - exact() for job in jobs])
    assert (abs(misses) <= 0.02).mean() >= 0.9
    assert misses.std() > 0.02 / 10  # and not by doing far too much


def test_with_nothing_random_the_step_alone_is_chosen():
    equations = MODEL["equations"] | {"start": "r = 0\ng = 1"}
    results = hpcnav.run(MODEL | {"equations": equations, "precision": 1e-5}, progress=False)
    squares = [quad(lambda t, k=k: (np.expm1(-k * t) / k) ** 2, 0, 4)[0] for k in RATES]
    assert 1e-7 < abs(results.log_error - 0.5 * np.log(squares)).max() < 1e-5
    assert results.attrs["realizations"] == 32


def test_the_archive_records_the_choice_and_a_second_run_keeps_it(tmp_path, capsys):
    job = MODEL | {"precision": 0.02}
    with hpcnav.run(job, tmp_path / "a.h5") as first:
        text = first.attrs["job"]
    assert "For ±0.02: realizations = " in capsys.readouterr().err
    assert all(f"{key} = " in text for key in ("realizations", "dt", "sampling", "precision"))
    written = (tmp_path / "a.h5").stat().st_mtime_ns
    (tmp_path / "stored.toml").write_text(text, "utf-8")
    for again in (job, tmp_path / "stored.toml"):
        hpcnav.run(again, tmp_path / "a.h5").close()
    assert (tmp_path / "a.h5").stat().st_mtime_ns == written
    assert "warning" not in capsys.readouterr().err


@pytest.mark.slow
def test_a_finer_precision_extends_the_archive_or_says_why_not(tmp_path, capsys):
    with hpcnav.run(MODEL | {"precision": 0.05}, tmp_path / "a.h5") as first:
        count = first.attrs["realizations"]
    with hpcnav.run(MODEL | {"precision": 1e-3}, tmp_path / "a.h5") as finer:
        assert finer.attrs["realizations"] > count
    assert "the stored results have that step, so name another output" in capsys.readouterr().err


def test_given_keys_are_kept_and_the_shortfall_is_stated():
    given = {"precision": 1e-3, "realizations": 64, "dt": 0.05}
    job, shortfall = choose(Job.load(MODEL | given))
    assert (job.realizations, job.dt, job.sampling) == (64, 0.05, "sobol")
    assert "from dt = 0.05 at k = 30 (shorten it)" in shortfall
    assert "from having 64 realizations" in shortfall


def test_a_job_that_is_not_yet_chosen_stays_so_when_it_is_written(tmp_path):
    job = Job.load(MODEL | {"precision": 0.02, "dt": 0.01})
    (tmp_path / "job.toml").write_text(job.to_toml(), "utf-8")
    assert "realizations" not in job.to_toml()
    assert Job.load(tmp_path / "job.toml") == job != Job.load(job, ["realizations=1000"])
