"""The examples of docs/points.md, run as they are written."""

import re
import tomllib
from pathlib import Path

import numpy as np
import pytest

from hpcnav import Job

PAGE = (Path(__file__).parents[2] / "docs" / "points.md").read_text(encoding="utf-8")


def example(word):
    (code,) = (x for x in re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL) if word in x)
    names = {}
    exec(code, names)
    return names


def test_the_jobs():
    jobs = [Job.load(tomllib.loads(x)) for x in re.findall(r"```toml\n(.*?)```", PAGE, re.DOTALL)]
    assert [job.shape for job in jobs] == [(10, 4), (3, 2)]


def test_salib_finds_the_share_of_the_heterogeneity():
    """The error is about proportional to σ, so ln σ adds its own variance to that of ⟨R⟩."""
    names = example("SALib")
    share = np.log(names["design"][:, 0]).var() / names["log_error"].var()
    total, width = names["indices"]["ST"], names["indices"]["ST_conf"]
    assert total.argmax() == 0
    assert abs(total[0] - share) < width[0]


@pytest.mark.slow
def test_scipy_beats_a_grid():
    names = example("differential_evolution")
    grid = np.reshape(np.meshgrid(np.linspace(0.5, 4, 8), np.linspace(0.1, 2, 8)), (2, -1))
    best, objective = names["best"], names["mean_log_error"]
    assert best.success and best.fun < objective(grid).min()
    assert objective(best.x[:, None])[0] == best.fun
