"""What the figures hold, and the `reproduce` command."""

import multiprocessing

import numpy as np
import psutil
import pytest
from matplotlib.image import imread, imsave

import hpcnav
from hpcnav import InputError
from hpcnav.cli import app
from hpcnav_analysis.paper import reproduce
from hpcnav_analysis.paper.drawing import FIGURES
from support.sweeps import HPCNAV, finish, started, wait_until

PANELS = {"2": 3, "3": 3, "4": 4, "5": 2, "6": 3, "7": 4, "8": 2, "9": 2, "10": 2}


def run_briefly(name):
    job = hpcnav.Job.load(name)
    return hpcnav.run(hpcnav.Job.load(job, [f"realizations={min(job.realizations, 32)}"]))


@pytest.mark.slow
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


@pytest.mark.slow
def test_its_own_figure_is_replaced_unasked(tmp_path):
    path = tmp_path / "new folder" / "fig6.png"
    for name in ("6", "Fig.6"):
        assert list(reproduce([name], path.parent)) == [path]
        assert imread(path).std() > 0.05
    assert list(path.parent.iterdir()) == [path]


def test_another_picture_is_refused_before_any_work(tmp_path):
    path = tmp_path / "fig6.png"
    imsave(path, np.eye(4))
    before = path.read_bytes()
    with pytest.raises(InputError, match=r"fig6\.png exists"):
        list(reproduce(["4", "6"], tmp_path))
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_bytes() == before
    assert list(reproduce(["6"], tmp_path, overwrite=True)) == [path]
    assert imread(path).shape[1] > 1000


@pytest.mark.slow
def test_the_command_draws_the_same_in_several_processes(cli, tmp_path):
    result = cli("reproduce", 6, 5, "-o", tmp_path / "shared", "--workers", 2)
    shared = [tmp_path / "shared" / f"fig{number}.png" for number in (6, 5)]
    assert (result.returncode, result.stdout.splitlines()) == (0, list(map(str, shared)))
    for ours, alone in zip(shared, reproduce(["6", "5"], tmp_path, workers=1), strict=True):
        np.testing.assert_array_equal(imread(ours), imread(alone))


@pytest.mark.slow
def test_no_process_goes_on_drawing_after_an_interruption(tmp_path):
    others = set(multiprocessing.active_children())
    drawn = reproduce(["6", "7"], tmp_path, workers=2)
    path, ours = next(drawn), set(multiprocessing.active_children()) - others
    with pytest.raises(KeyboardInterrupt):
        drawn.throw(KeyboardInterrupt)
    assert len(ours) == 2 and not any(child.is_alive() for child in ours)
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.slow
def test_nor_once_the_command_is_killed(tmp_path):
    with started(*HPCNAV, "reproduce", 6, 7, "-o", tmp_path, "--workers", 2) as process:
        wait_until((tmp_path / "fig6.png").exists, process)
        assert len(psutil.Process(process.pid).children()) >= 2
        process.kill()
        status, errors = finish(process)  # which waits for all that share its stderr
    assert status != 0 and "Traceback" not in errors
    assert [path.name for path in tmp_path.iterdir()] == ["fig6.png"]


@pytest.mark.slow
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
def test_bad_arguments_write_nothing(tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "notes").touch()
    with pytest.raises(InputError, match=message):
        app(["reproduce", *arguments])
    assert [path.name for path in tmp_path.iterdir()] == ["notes"]
