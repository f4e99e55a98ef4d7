"""Progress on standard error: a bar on a terminal, and plain lines anywhere else."""

import errno
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from time import monotonic
from typing import TextIO, cast

from hpcnav.files import discard_writes

Advance = Callable[[float], None]


def say(message: str) -> None:
    _Forgiving(sys.stderr).write(f"{message}\n")


class _Forgiving:
    """A stream that never fails: a closed terminal or a full log is no reason to end a run."""

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream
        self.encoding = getattr(stream, "encoding", None)

    def write(self, text: str) -> None:
        if self._stream is None:  # as under `2>&-` and pythonw
            return
        try:
            self._stream.write(text)
            self._stream.flush()
        except OSError as error:
            if error.errno in (errno.EIO, errno.EPIPE, errno.EINVAL):  # the last is Windows's
                discard_writes(self._stream)

    def flush(self) -> None:
        """Every write is flushed."""

    def isatty(self) -> bool:
        return self._stream is not None and self._stream.isatty()

    def fileno(self) -> int:
        """By which rich finds a Windows console."""
        return -1 if self._stream is None else self._stream.fileno()


def clock(seconds: float) -> str:
    return str(timedelta(seconds=round(seconds)))


@contextmanager
def showing(label: str, total: float, *, enabled: bool) -> Iterator[Advance]:
    """Yield a function to call with each amount of `total` that gets done."""
    if not enabled:
        yield lambda amount: None
    elif _Forgiving(sys.stderr).isatty():
        with _bar(label, total) as advance:
            yield advance
    else:
        yield _Lines(label, total).advance


@contextmanager
def _bar(label: str, total: float) -> Iterator[Advance]:
    from rich import progress
    from rich.console import Console

    columns = (
        *(label, progress.BarColumn(), progress.TaskProgressColumn()),
        *(progress.TimeElapsedColumn(), "gone,", progress.TimeRemainingColumn(), "left"),
    )
    with progress.Progress(
        *columns,
        console=Console(file=cast("TextIO", _Forgiving(sys.stderr))),
        transient=True,
        refresh_per_second=4,
        redirect_stdout=False,
        speed_estimate_period=120,
    ) as bar:
        task = bar.add_task(label, total=total)
        yield lambda amount: bar.advance(task, amount)


class _Lines:
    """A line every 2 s at first, and ever more rarely, down to one in five minutes."""

    def __init__(self, label: str, total: float) -> None:
        self._label, self._total, self._done = label, total, 0.0
        self._started = self._printed = monotonic()
        self._first: tuple[float, float] | None = None

    def advance(self, amount: float) -> None:
        now = monotonic()
        self._done += amount
        # The rate is taken from the first result on, which leaves out starting and compiling.
        self._first = since, done_then = self._first or (now, self._done)
        pause = min(max(2, (now - self._started) / 5), 300)
        if now - self._printed < pause or self._done == done_then or now - since < 1:
            return
        self._printed = now
        left = max(0, self._total - self._done) * (now - since) / (self._done - done_then)
        percent, gone = 100 * self._done / self._total, now - self._started
        say(f"{self._label} {percent:3.0f}%, {clock(gone)} gone, {clock(left)} left")
