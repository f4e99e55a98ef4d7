"""The first example of the README and of the page on precision, as a reader would run them."""

import re
import tomllib
from pathlib import Path

import numpy as np

import hpcnav
from hpcnav_analysis import optimum

ROOT = Path(__file__).parents[1]


def first_job(page):
    return tomllib.loads(re.search(r"```toml\n(.*?)```", (ROOT / page).read_text("utf-8"), re.S)[1])


def test_the_readmes_model_ends_near_the_kalman_gains(capsys):
    best = optimum(hpcnav.run(first_job("README.md")), "pull")
    added, doubt = 0.1**2 * 1.1, best.cue_noise**2
    variance = (added + np.sqrt(added**2 + 4 * added * doubt)) / 2
    assert best.found.all() and "warning" not in capsys.readouterr().err
    # The filter's gain is for the long run, and this run starts with no error.
    np.testing.assert_allclose(best["pull"], variance / (variance + doubt), atol=0.03)


def test_the_example_of_precision_reaches_it(capsys):
    assert 1.96 * hpcnav.run(first_job("docs/precision.md")).log_error_sem.max() < 0.01
    assert "warning" not in capsys.readouterr().err
