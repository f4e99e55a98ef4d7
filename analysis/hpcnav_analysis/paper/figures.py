"""Which figures there are, and the writing of their files."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

import xarray as xr
from matplotlib.figure import Figure

import hpcnav
from hpcnav.errors import InputError
from hpcnav.files import check_output
from hpcnav_analysis.figures.style import FORMATS, save_figure, style
from hpcnav_analysis.paper import activity, feedback, motion, valleys
from hpcnav_analysis.paper.panels import Run

FIGURES: dict[str, Callable[[Run], Figure]] = {
    "2": activity.figure_2,
    "3": activity.figure_3,
    "4": motion.figure_4,
    "5": motion.figure_5,
    "6": feedback.figure_6,
    "7": valleys.figure_7,
    "8": feedback.figure_8,
    "9": feedback.figure_9,
    "10": valleys.figure_10,
}

_SOFTWARE = "hpcnav reproduce"
_QUIET_RUNS = 100_000  # a job of fewer realizations in all is over too soon to show progress


def reproduce(
    names: Sequence[str],
    folder: Path,
    *,
    kind: str = "png",
    overwrite: bool = False,
    workers: int | None = None,
) -> Iterator[Path]:
    """Draw the named figures (all, if none is named), and yield each file once it is written.

    Every output is checked before any work. A PNG that was drawn here is replaced without asking.
    """
    kind = kind.lower().removeprefix(".")
    if kind not in FORMATS:
        raise InputError(f"--format must be one of {', '.join(FORMATS)}, got {kind}")
    if folder.suffix.lower().removeprefix(".") in FORMATS and not folder.is_dir():
        raise InputError(f"output {folder} looks like a file: name the folder for the figures")
    paths = {number: folder / f"fig{number}.{kind}" for number in map(_number, names or FIGURES)}
    for path in paths.values():
        check_output(path, overwrite=overwrite or _is_ours(path))
    metadata = {"Software": f"{_SOFTWARE} {hpcnav.__version__}"} if kind == "png" else {}
    for number, path in paths.items():
        with style():
            figure = FIGURES[number](partial(_run, workers=workers))
        save_figure(figure, path, metadata)
        yield path


def _run(name: str, workers: int | None) -> xr.Dataset:
    job = hpcnav.Job.load(name)
    return hpcnav.run(job, workers=workers, progress=job.size * job.realizations > _QUIET_RUNS)


def _number(name: str) -> str:
    """The 7 of `7`, `fig7` or `Fig.7`."""
    number = name.lower().removeprefix("figure").removeprefix("fig").strip(". ,")
    if number not in FIGURES:
        reason = "Fig. 1 is a drawing" if number == "1" else f"there is no figure {name}"
        raise InputError(f"{reason}: choose whole figures from {' '.join(FIGURES)}")
    return number


def _is_ours(path: Path) -> bool:
    """Whether a file is a PNG whose `Software` text, which comes before its pixels, names us."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            head = file.read(256)
    except OSError:
        return False
    return head.startswith(b"\x89PNG") and f"tEXtSoftware\0{_SOFTWARE} ".encode() in head
