"""What the figures hold, and the `reproduce` command."""

import numpy as np
import pytest
from matplotlib.image import imread, imsave

import hpcnav
from hpcnav import InputError
from hpcnav_analysis.paper import FIGURES, reproduce

PANELS = {"2": 3, "3": 3, "4": 4, "5": 2, "6": 3, "7": 4, "8": 2, "9": 2, "10": 2}


def run_briefly(name):
    job = hpcnav.Job.load(name)
    return hpcnav.run(hpcnav.Job.load(job, [f"realizations={min(job.realizations, 32)}"]))


@pytest.mark.parametrize("number", FIGURES)
def test_every_panel_is_lettered_labelled_and_drawn(number):
    figure = FIGURES[number](run_briefly)
    panels = [axes for axes in figure.axes if axes.get_title("left")]
    letters = [rf"$\mathbf{{{letter}}}$" for letter in "ABCD"[: PANELS[number]]]
    assert [axes.get_title("left").split()[0] for axes in panels] == letters
    assert figure.legends
    assert panels[0].get_ylabel()
    for axes in panels:
        assert axes.get_xlabel()
        assert sum(np.isfinite(line.get_ydata()).sum() > 10 for line in axes.lines) >= 2
    bars = [axes.get_ylabel() for axes in figure.axes if axes not in panels]
    assert [bool(label) for label in bars] == [True] * (number in ("2", "3", "7", "10"))


def test_the_command_draws_and_replaces_its_own_figure(cli, tmp_path):
    path = tmp_path / "new folder" / "fig4.png"
    for name in ("4", "Fig.4"):
        result = cli("reproduce", name, "-o", path.parent)
        assert (result.returncode, result.stdout) == (0, f"{path}\n"), result.stderr
        assert imread(path).std() > 0.05
    assert list(path.parent.iterdir()) == [path]


def test_another_picture_is_refused_before_any_work(cli, tmp_path):
    path = tmp_path / "fig6.png"
    imsave(path, np.eye(4))
    before = path.read_bytes()
    result = cli("reproduce", 4, 6, "-o", tmp_path)
    assert result.returncode == 2
    assert f"{path} exists" in result.stderr
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_bytes() == before
    assert cli("reproduce", 6, "-o", tmp_path, "--overwrite").returncode == 0
    assert imread(path).shape[1] > 1000


@pytest.mark.parametrize(("kind", "start"), [("pdf", b"%PDF"), ("svg", b"<?xml")])
def test_vector_formats_are_never_replaced_unasked(kind, start, tmp_path):
    (path,) = reproduce(["6"], tmp_path, kind=kind)
    assert path.read_bytes().startswith(start)
    with pytest.raises(InputError, match="--overwrite"):
        list(reproduce(["6"], tmp_path, kind=kind))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["1"], "Fig. 1 is a drawing"),
        (["2", "11"], "there is no figure 11"),
        (["7A"], "choose whole figures from 2 3 4"),
        (["--format", "jpg"], "png, pdf, svg"),
        (["-o", "fig7.png"], "name the folder"),
        (["-o", "notes"], "cannot write output"),
    ],
)
def test_bad_arguments_write_nothing(cli, tmp_path, arguments, message):
    (tmp_path / "notes").touch()
    result = cli("reproduce", *arguments, cwd=tmp_path)
    assert result.returncode == 2
    assert message in result.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["notes"]
