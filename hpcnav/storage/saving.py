"""Gathering finished tiles into parts: soon enough for a kill to cost little, yet in few files."""

import time
from collections.abc import Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

from hpcnav.storage.jobs.registry import Entry, keep_registered
from hpcnav.storage.output import Output
from hpcnav.storage.rows.parts import Result, write_part

SMALL_BYTES = 8 * 2**20
LARGE_BYTES = 64 * 2**20


@dataclass
class _GrowingPart:
    path: Path
    results: list[Result] = field(default_factory=list)
    size: int = 0
    saved: int = 0  # how many of the results


class Saver:
    """Saves every second at first, and every 30 s once a run is 15 minutes old.

    While a part is small, the next save replaces it by a longer one of the same name. The rows keep
    their offsets, so a reader of the shorter part is not disturbed. One save at a time is written
    in the background, so that a slow disk does not keep workers waiting for tiles.

    Tiles of all the realizations have parts of their own, so that the others can be deleted once
    they are folded.
    """

    def __init__(self, output: Output, entry: Entry) -> None:
        self._output, self._entry = output, entry
        self._started = self._last_save = time.monotonic()
        self._writer = ThreadPoolExecutor(1, "hpcnav-saver")
        self._writing: Future | None = None
        self._growing: dict[bool, _GrowingPart] = {}

    def add(self, results: Iterable[Result]) -> None:
        """Take some results, or none, and start to save if it is time."""
        for result in results:
            split = result.tile.stop - result.tile.start < self._entry.job.realizations
            if split not in self._growing:
                self._growing[split] = _GrowingPart(self._output.new_file("part", self._entry.key))
            part = self._growing[split]
            part.results.append(result)
            part.size += result.rows.nbytes
            if part.size >= LARGE_BYTES:
                self._start_saving()
        if self._writing is None or self._writing.done():
            self._wait()
            now = time.monotonic()
            if now - self._last_save >= min(max((now - self._started) / 30, 1), 30):
                self._start_saving()

    def save(self) -> None:
        """Return once all results are on disk."""
        self._start_saving()
        self._wait()

    def close(self) -> None:
        with self._writer:
            self.save()

    def _wait(self) -> None:
        if self._writing is not None:
            self._writing.result()  # raises the error of a failed write

    def _start_saving(self) -> None:
        self._wait()
        unsaved = [part for part in self._growing.values() if part.saved < len(part.results)]
        if not unsaved:
            return
        for part in unsaved:
            part.saved = len(part.results)
        self._last_save = time.monotonic()
        self._writing = self._writer.submit(self._write, {x.path: x.results[:] for x in unsaved})
        self._growing = {split: x for split, x in self._growing.items() if x.size < SMALL_BYTES}

    def _write(self, parts: dict[Path, list[Result]]) -> None:
        for path, results in parts.items():
            save_part(self._output, self._entry, path, results)


def save_part(output: Output, entry: Entry, path: Path, results: Sequence[Result]) -> None:
    """Write a part, although another run may have cleared the folder."""

    def write() -> None:
        keep_registered(output, entry)
        write_part(path, results)

    output.insist(write)
