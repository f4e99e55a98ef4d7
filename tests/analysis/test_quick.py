"""The job that a newcomer starts from ends well."""

import pytest

import hpcnav
from hpcnav_analysis import optimum


@pytest.mark.parametrize("seed", range(4))
def test_every_optimum_is_found_and_near_that_of_an_independent_solver(seed):
    best = optimum(hpcnav.run(hpcnav.Job.load("quick", [f"seed={seed}"]), progress=False))
    assert best["found"].all()
    width = best["decay_high"] - best["decay_low"]  # about four standard errors
    assert (abs(best["decay"] - [4.5, 3.58, 0.932, 0.421]) < width).all()


def test_it_extends_an_archive_of_the_released_job(tmp_path, capsys):
    released = hpcnav.Job.load("quick", ["control.decay={from=0.1, to=8, count=8, log=true}"])
    with hpcnav.run(released, tmp_path / "quick.h5") as coarse:
        before = coarse["log_error"].load()
    with hpcnav.run("quick", tmp_path / "quick.h5") as fine:
        assert fine["log_error"].sel(decay=before["decay"]).equals(before)
    said = capsys.readouterr().err
    assert "14.0% is stored already" in said and "warning" not in said
