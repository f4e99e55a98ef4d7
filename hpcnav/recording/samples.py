"""A recording as it was read, before any sample is judged."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from hpcnav.errors import InputError
from hpcnav.recording.cells import Timestamps


@dataclass(frozen=True)
class Samples:
    """Columns of one length, and the line that each row came from.

    `columns` has "time"; then "x" and "y", "angle", or the four of a heading or a quaternion; and
    perhaps "likelihood". Time is in the file's own units, or in microseconds if it was written as
    timestamps (`stamps`, with `written` their text). `row` is the file's word for a line, and
    `angle_unit` is the one that the job, or else the format, declares.
    """

    source: str
    format: str
    lines: np.ndarray
    columns: dict[str, np.ndarray]
    names: dict[str, str] = field(default_factory=dict)
    stamps: Timestamps | None = None
    written: np.ndarray | None = None
    row: str = "line"
    angle_unit: str | None = None

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, rows: slice | np.ndarray) -> Self:
        return replace(
            self,
            lines=self.lines[rows],
            columns={key: values[rows] for key, values in self.columns.items()},
            written=None if self.written is None else self.written[rows],
        )

    @property
    def time(self) -> np.ndarray:
        return self.columns["time"]

    def points(self, prefix: str = "") -> np.ndarray:
        """A pair of columns as complex numbers, x + iy."""
        return self.columns[f"{prefix}x"] + 1j * self.columns[f"{prefix}y"]

    def line(self, row: int) -> str:
        return f"{self.row} {self.lines[row]}"

    def moment(self, row: int) -> str:
        """A row's time, as it would be written for `start` or `stop`."""
        if self.written is not None:
            return f'"{self.written[row].strip()}"'
        time = float(self.time[row])
        return str(int(time)) if time.is_integer() and abs(time) < 2**63 else repr(time)

    def error(self, message: str, row: int | None = None) -> InputError:
        place = self.source if row is None else f"{self.source}, {self.line(row)}"
        return InputError(f"{place}: {message}")


def show_point(point: complex, digits: int = 6) -> str:
    """As a job would give it."""
    return f"[{point.real + 0:.{digits}g}, {point.imag + 0:.{digits}g}]"
