"""What the cells of a table mean: numbers in any locale, timestamps, or a lost sample."""

import csv
import re
from array import array
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime, timedelta, tzinfo
from typing import Any

import numpy as np

_BLANKS = {"", "-", "--", ".", "?", "na", "n/a", "<na>", "nat", "none", "null"}
_BLANKS |= {sign + word for sign in ("", "+", "-") for word in ("nan", "inf", "infinity")}
SPREADSHEET_ERROR = re.compile(r"#(N/A|NV\b|[A-Z/0]+[!?])")
_GROUPS = re.compile(r"(?<=\d)[ '’\u00a0\u2009\u202f](?=\d{3}(?!\d))")
_NUMBER = re.compile(r"[-+]?(\d+(\.\d{3})*(,\d+)?|\d+(,\d{3})*(\.\d*)?|[.,]\d+)([eE][-+]?\d+)?")
_TIME_OF_DAY = re.compile(
    r"(?P<day>.*?)[ T]?(?<![\d:])(?:(?P<hour>\d+):|(?=\d+:\d\d[.,]))(?P<minute>\d\d?):"
    r"(?P<second>\d\d(?:[.,]\d+)?) ?(?P<half>[AP]M)?",
    re.IGNORECASE,
)
_SWAP = str.maketrans(",.", ".,")
_EPOCH = datetime(1970, 1, 1)
_MICROSECOND = timedelta(microseconds=1)


class BadCell(ValueError):
    """A cell that cannot be read: its row, and what is wrong with it."""

    def __init__(self, row: int, problem: str) -> None:
        super().__init__(problem)
        self.row = row


def is_blank(cell: str) -> bool:
    """Whether the cell is one of the ways in which programs write "no value"."""
    cell = _trimmed(cell)
    return cell.lower() in _BLANKS or SPREADSHEET_ERROR.fullmatch(cell) is not None


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(_bare_number(cell)) is not None


def is_timestamp(cell: str) -> bool:
    cell = _trimmed(cell)
    if ":" not in cell or not cell[0].isdigit():
        return False
    match = _TIME_OF_DAY.fullmatch(cell)
    return _iso(cell) is not None or bool(match and not re.search(r"[;|\t:]|,\S", match["day"]))


def is_value(cell: str) -> bool:
    return is_number(cell) or is_timestamp(cell)


def _trimmed(cell: str) -> str:
    """Without padding, a spreadsheet's marks for text, or a comment at the end of the line."""
    return cell.partition(" #")[0].strip().strip("=\"'\u200b\u200e\ufeff")


def _bare_number(cell: str) -> str:
    return _GROUPS.sub("", _trimmed(cell).replace("−", "-"))


def decimal_mark(cells: Sequence[str]) -> str | None:
    """The decimal mark that the cells prove: 0,5 and 1.234.567 prove a comma, 1,234 nothing."""
    for cell in cells:
        if "," not in cell and "." not in cell:
            continue
        cell = _bare_number(cell)
        if not _NUMBER.fullmatch(cell) or re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", cell):
            continue
        last = max(".,", key=cell.rfind)
        return last if cell.count(last) == 1 else _other(last)
    return None


def _other(mark: str) -> str:
    return "," if mark == "." else "."


def numbers(cells: Sequence[str], mark: str | None) -> np.ndarray:
    """The cells as numbers, with NaN for a lost sample. `mark` is the decimal mark, if known."""
    # With its marks swapped, a cell that has a thousands separator still fails `float`.
    ordinary = map(float, "\0".join(cells).translate(_SWAP).split("\0") if mark == "," else cells)
    values = array("d")
    while len(values) < len(cells):
        try:
            values.extend(ordinary)  # keeps what came before a failure, and goes on after it
        except ValueError:
            values.append(_unusual_number(len(values), cells[len(values)], mark))
    return np.array(values)


def _unusual_number(row: int, cell: str, mark: str | None) -> float:
    if not cell or is_blank(cell):
        return np.nan
    if not is_number(cell):
        marker = f'missing = ["{cell.strip()[:40]}"]'
        raise BadCell(row, f"is not a number: correct it, or set {marker} if the sample was lost")
    cell = _bare_number(cell)
    if mark is None and "," in cell:
        raise BadCell(
            row, "may have a decimal comma or a thousands separator: save it with no comma"
        )
    mark = mark or "."
    grouping = _other(mark)
    grouped = rf"[-+]?[1-9]\d{{0,2}}(\{grouping}\d{{3}})+(\{mark}\d*)?"
    if cell.count(mark) > 1 or (grouping in cell and not re.fullmatch(grouped, cell)):
        raise BadCell(row, f'does not have the decimal mark "{mark}" of its column: correct it')
    return float(cell.replace(grouping, "").replace(mark, "."))


class Timestamps:
    """Reads timestamps that are written like a first one, as microseconds.

    ISO timestamps are read whole. Any other date (is 01/02 in January?) is never interpreted:
    only its time of day is used, so the date must stay the same.
    """

    def __init__(self, first: str) -> None:
        self.first = _trimmed(first)
        moment, match = _iso(self.first), _TIME_OF_DAY.fullmatch(self.first)
        self._zone: tzinfo | None = moment.tzinfo if moment else None
        self._day = match["day"] if match and not moment else None
        self._epoch = _EPOCH.replace(tzinfo=UTC) if self._zone else _EPOCH

    def column(self, cells: Sequence[str]) -> np.ndarray:
        values = []
        for row, cell in enumerate(cells):
            value = self._read(cell)
            if value is None and not is_blank(cell):
                raise BadCell(
                    row,
                    f'is not written like "{self.first}": save the times as ISO timestamps '
                    "(2024-03-01T12:00:00.250) or as seconds",
                )
            values.append(value)
        return np.array(values, dtype=float)

    def bound(self, text: str) -> float | None:
        """A window's start or stop, which may leave out the file's time zone or other date."""
        moment = _iso(_trimmed(text))
        if moment and self._zone and not moment.tzinfo:
            text = moment.replace(tzinfo=self._zone).isoformat()
        elif self._day and not text.startswith(self._day):
            text = f"{self._day} {text}"
        return self._read(text)

    def _read(self, cell: str) -> float | None:
        if self._day is None:
            moment = _iso(cell) or _iso(_trimmed(cell))
            if moment is None or (moment.tzinfo is None) != (self._zone is None):
                return None
            return (moment - self._epoch) / _MICROSECOND
        match = _TIME_OF_DAY.fullmatch(_trimmed(cell))
        if not match or match["day"] != self._day:
            return None
        hour = int(match["hour"] or 0)
        if match["half"]:
            hour = hour % 12 + 12 * (match["half"].upper() == "PM")
        second = float(match["second"].replace(",", "."))
        return (60 * hour + int(match["minute"])) * 60e6 + round(second * 1e6)


def _iso(cell: str) -> datetime | None:
    try:
        return datetime.fromisoformat(cell.replace(" UTC", "Z"))
    except ValueError:
        return None


def row_reader(lines: Iterable[str], separator: str) -> Any:
    """A `csv.reader`, for which the separator " " is any run of spaces and tabs."""
    if separator == " ":
        lines = (line.strip().replace("\t", " ") for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)
