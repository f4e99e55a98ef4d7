"""Gathering finished tiles into parts: soon enough for a kill to cost little, yet in few files."""

import time
from collections.abc import Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

from hpcnav.storage.folder import Output
from hpcnav.storage.parts import Result, write_part
from hpcnav.storage.registry import Entry, keep_registered

SMALL_BYTES = 8 * 2**20
LARGE_BYTES = 64 * 2**20


class Saver:
    """Saves every second at first, and every 30 s once a run is 15 minutes old.

    While a part is small, the next save replaces it by a longer one of the same name. The rows keep
    their offsets, so a reader of the shorter part is not disturbed. One part at a time is written
    in the background, so that a slow disk does not keep workers waiting for tiles.
    """

    def __init__(self, output: Output, entry: Entry) -> None:
        self._output, self._entry = output, entry
        self._started = self._last_save = time.monotonic()
        self._writer = ThreadPoolExecutor(1, "hpcnav-saver")
        self._writing: Future | None = None
        self._begin_part()

    def add(self, results: Iterable[Result]) -> None:
        """Take some results, or none, and start to save if it is time."""
        for result in results:
            self._results.append(result)
            self._bytes += result.rows.nbytes
            self._unsaved = True
            if self._bytes >= LARGE_BYTES:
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
        if self._unsaved:
            self._last_save, self._unsaved = time.monotonic(), False
            self._writing = self._writer.submit(self._write, self._path, list(self._results))
            if self._bytes >= SMALL_BYTES:
                self._begin_part()

    def _write(self, path: Path, results: list[Result]) -> None:
        def write() -> None:
            keep_registered(self._output, self._entry)
            write_part(path, results)

        self._output.insist(write)

    def _begin_part(self) -> None:
        self._path = self._output.new_file("part", self._entry.key)
        self._results: list[Result] = []
        self._bytes, self._unsaved = 0, False
