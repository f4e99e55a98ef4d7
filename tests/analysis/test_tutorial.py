"""The tutorial in docs/analysis.md runs as it is printed, and shows what it says."""

import re
import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

from hpcnav.cli import app

pytestmark = pytest.mark.slow

PAGE = Path(__file__).parents[2] / "docs" / "analysis.md"


def code(language):
    return "".join(re.findall(rf"```{language}\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL))


def test_the_tutorial(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(code("python"), names)
    assert names["best"]["found"].all()
    assert -1.2 < names["law"]["exponent"] < -0.9
    paired = names["difference"]["difference_sem"].median()
    assert paired < names["reduced"]["log_error_sem"].median() / 5
    for line in code("sh").splitlines():
        result = CliRunner().invoke(app, shlex.split(line)[1:], catch_exceptions=False)
        assert result.exit_code == 0, result.output
    written = re.findall(r'-o (\S+)|savefig\("(.*?)"', code("sh") + code("python"))
    assert {path.name for path in tmp_path.iterdir()} == {"noise.h5", *map("".join, written)}
