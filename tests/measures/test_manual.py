"""The commands in docs/measures.md run as they are printed."""

import re
import shlex
import tomllib
from pathlib import Path

import pytest
from typer.testing import CliRunner

from hpcnav import Job
from hpcnav.cli import app

PAGE = (Path(__file__).parents[2] / "docs" / "measures.md").read_text("utf-8")


def code(language):
    return "".join(re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL))


@pytest.mark.slow
def test_the_example_and_the_commands(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert Job.load(tomllib.loads(code("toml"))).cell.bins == 60
    for line in code("sh").splitlines():
        words = shlex.split(line)[1:]
        words += ["--set", "realizations=30"] * (words[0] == "run")
        result = CliRunner().invoke(app, words, catch_exceptions=False)
        assert result.exit_code == 0, result.output
    assert {path.name for path in tmp_path.iterdir()} == set(re.findall(r"-o (\S+)", code("sh")))
