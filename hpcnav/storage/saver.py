"""Gathering finished tiles into parts: soon enough for a kill to cost little, yet in few files."""

import time
from collections.abc import Iterable

from hpcnav.storage.folder import Output
from hpcnav.storage.parts import Result, write_part
from hpcnav.storage.registry import Entry, keep_registered

SMALL_BYTES = 8 * 2**20
LARGE_BYTES = 64 * 2**20


class Saver:
    """Saves every second at first, and every 40 s once a run is 20 minutes old.

    While a part is small, the next save replaces it by a longer one of the same name. The rows keep
    their offsets, so a reader of the shorter part is not disturbed.
    """

    def __init__(self, output: Output, entry: Entry) -> None:
        self._output, self._entry = output, entry
        self._started = self._last_save = time.monotonic()
        self._begin_part()

    def add(self, results: Iterable[Result]) -> None:
        """Take some results, or none, and save if it is time."""
        for result in results:
            self._results.append(result)
            self._bytes += result.rows.nbytes
            self._unsaved = True
            if self._bytes >= LARGE_BYTES:
                self.save()
        now = time.monotonic()
        if now - self._last_save >= min(max((now - self._started) / 30, 1), 40):
            self.save()

    def save(self) -> None:
        if not self._unsaved:
            return
        self._last_save = time.monotonic()
        self._output.insist(self._write)
        self._unsaved = False
        if self._bytes >= SMALL_BYTES:
            self._begin_part()

    def _write(self) -> None:
        keep_registered(self._output, self._entry)
        write_part(self._path, self._results)

    def _begin_part(self) -> None:
        self._path = self._output.new_file("part", self._entry.key)
        self._results: list[Result] = []
        self._bytes, self._unsaved = 0, False
