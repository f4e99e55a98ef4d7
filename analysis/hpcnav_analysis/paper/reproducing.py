"""Checking the figures' files, and sharing the figures out among processes.

Half of the time goes to compiling and drawing, which threads cannot share. This module imports
the numerical libraries late, so that the processes start at once.
"""

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from multiprocessing.connection import Connection, wait
from pathlib import Path

import hpcnav
from hpcnav.errors import InputError, RunError
from hpcnav.files import check_output
from hpcnav_analysis.figures import FORMATS

NUMBERS = [str(number) for number in range(2, 11)]
_SLOWEST = "7"
_MOST_PROCESSES = 4  # each has its own copy of the libraries in memory
_SOFTWARE = "hpcnav reproduce"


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
    from hpcnav.backends.cpus import allowed_cpus

    kind = kind.lower().removeprefix(".")
    if kind not in FORMATS:
        raise InputError(f"--format must be one of {', '.join(FORMATS)}, got {kind}")
    if folder.suffix.lower().removeprefix(".") in FORMATS and not folder.is_dir():
        raise InputError(f"output {folder} looks like a file: name the folder for the figures")
    paths = {number: folder / f"fig{number}.{kind}" for number in map(_number, names or NUMBERS)}
    for path in paths.values():
        check_output(path, overwrite=overwrite or _is_ours(path))
    if (processes := min(workers or allowed_cpus(), len(paths), _MOST_PROCESSES)) > 1:
        yield from _side_by_side(paths, processes, workers)
    else:
        for number, path in paths.items():
            yield _write(number, path, workers, progress=True)


def _side_by_side(paths: dict[str, Path], processes: int, workers: int | None) -> Iterator[Path]:
    context = multiprocessing.get_context("spawn")
    watched, held = context.Pipe(duplex=False)
    with ProcessPoolExecutor(processes, context, _prepare, (watched,)) as pool, held:
        written = {
            number: pool.submit(_write, number, paths[number], workers, progress=False)
            for number in sorted(paths, key=lambda number: number != _SLOWEST)
        }
        try:
            yield from (written[number].result() for number in paths)
        except BrokenExecutor:
            raise RunError("a process that was drawing has ended: try --workers 1") from None


def _prepare(pipe: Connection) -> None:
    """Have a process end when the pipe closes: at the end, after Ctrl-C, or if its parent dies."""

    def watch() -> None:
        wait([pipe])
        os.kill(os.getpid(), signal.SIGTERM)

    # Idle BLAS threads spin on CPUs that the other processes need. numpy is not imported yet.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def _write(number: str, path: Path, workers: int | None, *, progress: bool) -> Path:
    from hpcnav_analysis.figures.style import save_figure
    from hpcnav_analysis.paper.drawing import draw

    ours = {"Software": f"{_SOFTWARE} {hpcnav.__version__}"} if path.suffix == ".png" else {}
    save_figure(draw(number, workers, progress), path, ours)
    return path


def _number(name: str) -> str:
    """The 7 of `7`, `fig7` or `Fig.7`."""
    number = name.lower().removeprefix("figure").removeprefix("fig").strip(". ,")
    if number not in NUMBERS:
        reason = "Fig. 1 is a drawing" if number == "1" else f"there is no figure {name}"
        raise InputError(f"{reason}: choose whole figures from {' '.join(NUMBERS)}")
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
