"""The tutorial in docs/equations.md runs as it is printed, and shows what it says."""

import re
import shlex
import tomllib
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from hpcnav import Job
from hpcnav.cli import app
from hpcnav.expressions import language
from support.equations import assert_normal_variance, model, solved
from support.sweeps import load

PAGE = (Path(__file__).parents[2] / "docs" / "equations.md").read_text("utf-8")
LAW, LEARNING, INTEGRATOR = re.findall(r"```toml\n(.*?)```", PAGE, re.DOTALL)


def test_the_tutorial(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("law.toml").write_text(LAW, "utf-8")
    Path("learning.toml").write_text(LAW.partition("[parameters]")[0] + LEARNING, "utf-8")
    for line in "".join(re.findall(r"```sh\n(.*?)```", PAGE, re.DOTALL)).splitlines():
        result = CliRunner().invoke(app, shlex.split(line)[1:], catch_exceptions=False)
        assert result.exit_code == 0 and "warning" not in result.output.lower(), result.output
    assert load("law.h5").mean_error.sel(time=slice(50, None)).max() < -0.2
    learned = load("learning.h5").sel(learning=[0.02, 0.08])
    late = learned.sel(time=slice(80, None)).mean("time")
    np.testing.assert_allclose(late.bias_mean, -0.05, atol=0.002)
    assert abs(late.mean_error).max() < 0.01 and learned.mean_error[-1].max() > 0.02


def test_the_model_without_a_network():
    tables = tomllib.loads(LAW) | tomllib.loads(INTEGRATOR)
    del tables["network"]
    assert Job.load(tables).warnings() == []
    assert (np.diff(solved(tables).log_error) < 0).all()


@pytest.mark.parametrize(("rate", "share"), [(0.2, 0.99), (1, 2 / 3), (2, 0)])
def test_the_variance_that_a_long_step_loses(rate, share):
    equations = {"start": "r = 0", "flow": "dr/dt = sqrt(2 * k) * xi - k * r", "error": "r"}
    job = model(equations, parameters={"k": rate}, dt=1, duration=40, realizations=20000)
    variance = solved(job, "output.times=2").error_variance[0, -1]
    assert_normal_variance(1e-20 + variance, 1e-20 + share, 20000)


def test_the_page_names_every_function():
    assert set(language.ARGUMENTS) <= set(re.findall(r"\w+", re.search("Functions .*", PAGE)[0]))
