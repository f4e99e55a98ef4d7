"""Finding the table in a text file: its separator, its header and its rows, with their lines."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from operator import itemgetter
from pathlib import Path

import numpy as np

from hpcnav.errors import InputError
from hpcnav.recording.cells import SPREADSHEET_ERROR, is_blank, is_value, row_reader
from hpcnav.recording.units import length_in, unit_named

SEPARATORS = "\t;,| "
_COMMENT = re.compile(rf'\s*"?(?!{SPREADSHEET_ERROR.pattern}([,;|"\t]|$))(#|%|//)[#%/\s]*')
_TOTAL = re.compile(r"\W*(total|sum|mean|average)\b", re.IGNORECASE)
_EMPTY = re.compile(r'[\s,;|"]*')
# DeepLabCut's header rows are told by their labels, since its body parts may be named 1, 2, 3.
_HEADER_LABELS = ("scorer", "individuals", "bodyparts", "coords")


class Delimited:
    """Delimited lines. `headers` holds the rows that name the columns, and may be empty.

    A format that says where its header ends gives `top`, the number of lines above the samples.
    """

    def __init__(
        self, path: Path, lines: list[str], separators: str = SEPARATORS, top: int = 0
    ) -> None:
        self.path = path
        self._lines = lines
        used = [
            index
            for index, line in enumerate(self._lines)
            if line[:1].isdigit() or not (_COMMENT.match(line) or _EMPTY.fullmatch(line))
        ]
        declared = [index for index in used[:top] if index < top]
        used = used[len(declared) :]
        # The shape of a row is judged away from the top, where titles and headers are.
        typical = used[len(used) // 2 :: len(used) // 100 + 1]
        self.separator = max(separators, key=lambda mark: self._evidence(mark, typical, used))
        rows = [self._cells(index) for index in typical]
        self._numeric = _numeric_columns(rows)
        first, last = self._extent(used)
        self._body = used[first : last + 1]
        rows = [row for row in rows if self._is_sample(row)] or [self._cells(used[first])]
        filled = Counter(len(_without_padding(row)) for row in rows).most_common(1)[0][0]
        # The first line of a declared header is about the file, and may be wider than the table.
        self.headers = [_without_padding(self._cells(index)) for index in declared[1:]]
        self.headers = self.headers or self._headers(self._rejoined(used[:first]), filled)
        self.width = max([filled, *(len(row) for row in self.headers)])
        if not self.headers:
            self.width = max(filled, Counter(map(len, rows)).most_common(1)[0][0])

    def padded(self, row: list[str]) -> list[str]:
        return row + [""] * (self.width - len(row))

    def names(self) -> list[str]:
        """The header's names, with the units from a row below it, if there is one."""
        rows = [self.padded(row) for row in self.headers] or [self.padded([])]
        if len(rows) > 1 and _are_units(rows[-1]):
            pairs = zip(rows[-2], (cell.strip("()[]") for cell in rows[-1]), strict=True)
            return [f"{name} ({unit})" if unit else name for name, unit in pairs]
        return rows[-1]

    def read(
        self, columns: Sequence[int], within: tuple[int, int] | None
    ) -> tuple[np.ndarray, list[list[str]]]:
        """Each row's line number and the cells of `columns`, for the lines `within` a range."""
        body = self._body
        if within:
            body = [index for index in body if within[0] <= index + 1 <= within[1]]
        if not body:
            raise InputError(
                f"{self.path}: lines = {list(within or ())} holds no samples: "
                f"they are on lines {self._body[0] + 1} to {self._body[-1] + 1}"
            )
        indices: list[int] = []
        cells: list[str] = []
        wanted = itemgetter(*columns, 0)  # with one more, so that it always gives a tuple
        for index, row in self._rows(body):
            indices.append(index)
            cells += wanted(row)
        stride = len(columns) + 1
        return np.array(indices, dtype=int) + 1, [cells[k::stride] for k in range(len(columns))]

    def blank_rows(self, lines: np.ndarray) -> np.ndarray:
        """The lines among those rows that have a row's separators and nothing else."""
        between = np.setdiff1d(np.arange(lines[0], lines[-1]), lines, assume_unique=True)
        texts = ((line, self._lines[line - 1]) for line in between)
        return np.array(
            [
                line
                for line, text in texts
                if _EMPTY.fullmatch(text) and (self.width == 1 or self.separator in text)
            ],
            dtype=int,
        )

    def _rows(self, body: list[int]) -> Iterator[tuple[int, list[str]]]:
        """The rows, each at least as wide as the table, without any repeat of the header."""
        reader = row_reader(map(self._lines.__getitem__, body), self.separator)
        labels = {row[0] for row in self.headers}
        done = 0
        try:
            for row in reader:
                index, spanned, done = body[done], reader.line_num - done, reader.line_num
                if spanned > 1 and any(
                    '"' not in self._lines[other] and self._is_sample(self._cells(other))
                    for other in body[done - spanned + 1 : done]
                ):
                    raise csv.Error
                if row[0] in labels and _without_padding(row) in self.headers:
                    continue
                yield index, row if len(row) == self.width else self._fitted(index, row)
        except csv.Error:
            line = body[done - spanned if done == reader.line_num else done] + 1
            raise InputError(
                f"{self.path}, line {line}: a quotation mark is never closed: remove it"
            ) from None

    def _fitted(self, index: int, row: list[str]) -> list[str]:
        if any(cell and is_value(cell) for cell in row[self.width :]):
            raise InputError(
                f"{self.path}, line {index + 1}: has {len(row)} cells where the table has "
                f"{self.width}: correct the line, or leave it out with lines = [first, last]"
            )
        return self.padded(row)

    def _cells(self, index: int) -> list[str]:
        return _split(self._lines[index], self.separator)

    def _evidence(self, separator: str, typical: list[int], used: list[int]) -> tuple[int, bool]:
        """How many digits the separator leaves in readable cells, and whether the top line has it.

        The second tells one column with decimal commas from two columns of whole numbers.
        """
        cells = [cell for index in typical for cell in _split(self._lines[index], separator)]
        digits = sum(sum(map(str.isdigit, cell)) for cell in cells if is_value(cell))
        widths = {len(_split(self._lines[index], separator)) for index in used[:50]}
        if separator == " " and len(widths) > 1:
            return digits, False
        return digits, min(widths, default=0) > 1

    def _is_sample(self, row: list[str], least: int = 1) -> bool:
        cells = [row[column] for column in self._numeric if column < len(row)]
        values = sum(map(is_value, cells))
        texts = len(cells) - values - sum(map(is_blank, cells))
        if row[0].strip().lower() in _HEADER_LABELS:
            return False
        return values >= least and (values > texts or texts == 0)

    def _extent(self, used: list[int]) -> tuple[int, int]:
        """The places in `used` of the first and last rows: titles lie above, and totals below."""
        first = next((i for i, index in enumerate(used) if self._is_clear(index)), None)
        if first is None:
            raise InputError(
                f"{self.path} holds no table of numbers: a recording is a CSV or TSV file "
                "with one sample a row"
            )
        width = len(self._cells(used[first]))
        while first and self._is_flawed_sample(self._cells(used[first - 1]), width):
            first -= 1
        last = len(used) - 1
        while last > first and self._is_footer(used[last], width):
            last -= 1
        return first, last

    def _is_clear(self, index: int) -> bool:
        """Whether a line is surely a sample, and no title such as "Resolution,640,480"."""
        row = self._cells(index)
        if not self._is_sample(row, min(2, len(self._numeric)) or 1):
            return False
        return is_value(row[self._numeric[0]]) or is_blank(row[self._numeric[0]])

    def _is_flawed_sample(self, row: list[str], width: int) -> bool:
        """Whether a row at the table's edge belongs to it, though cells are blank or mistyped."""
        if len(row) < width:
            return False
        begins_with_value = is_value(row[self._numeric[0]]) if self._numeric[0] < width else False
        return begins_with_value or self._is_sample(row, 0)

    def _is_footer(self, index: int, width: int) -> bool:
        row = self._cells(index)
        is_row = self._is_sample(row, 0) or self._is_flawed_sample(row, width)
        return not is_row or _TOTAL.match(self._lines[index]) is not None

    def _rejoined(self, above: list[int]) -> list[int]:
        """Put a header whose quoted names were wrapped, as spreadsheets allow, on one line."""
        starts: list[int] = []
        is_open = re.compile(rf'(^|{re.escape(self.separator)})"[^"]*$').search
        for index in above:
            before = self._lines[starts[-1]] if starts else ""
            if before.count('"') % 2 and is_open(before) and '"' in self._lines[index]:
                self._lines[starts[-1]] += f" {self._lines[index]}"
            else:
                starts.append(index)
        return starts

    def _headers(self, above: list[int], filled: int) -> list[list[str]]:
        """The full rows just above the samples; or else a comment there, as numpy writes it."""
        headers: list[list[str]] = []
        for index in reversed(above):
            row = _without_padding(self._cells(index))
            if len(row) < filled:
                break
            headers.insert(0, row)
        if headers:
            return headers
        comments = (line for line in reversed(self._lines[: self._body[0]]) if line.strip())
        line = next(comments, "")
        if mark := _COMMENT.match(line):
            row = _without_padding(_split(line[mark.end() :], self.separator))
            if len(row) == filled and not any(map(is_value, row)):
                return [row]
        return self._short_headers(above, filled)

    def _short_headers(self, above: list[int], filled: int) -> list[list[str]]:
        """A header whose last columns have no name, or no unit. A title has fewer words."""
        rows = [_without_padding(self._cells(index)) for index in above[-2:]]
        rows = rows if len(rows) == 2 and _are_units(rows[1]) else rows[-1:]
        if not rows or any(map(is_value, rows[0])) or len(self._cells(above[-len(rows)])) < filled:
            return []
        return rows if 2 * sum(map(bool, rows[0])) > filled else []


def _are_units(row: list[str]) -> bool:
    """Whether most of the filled cells are units, such as "s", "[cm]", "cm²" or "deg/s"."""
    units = [re.sub(r"[²2]?(/s[²2]?)?$", "", cell.strip("()[]")) for cell in row if cell]
    known = [unit for unit in units if unit.isalpha() or unit == "°"]
    return 2 * sum(bool(unit_named(unit) or length_in(unit)) for unit in known) > len(units)


def _split(line: str, separator: str) -> list[str]:
    try:
        return next(row_reader([line], separator)) or [""]
    except csv.Error:  # a cell longer than any table's
        return [line[:100]]


def _without_padding(row: list[str]) -> list[str]:
    row = [cell.strip() for cell in row]
    while row and not row[-1]:
        row.pop()
    return row


def _numeric_columns(rows: list[list[str]]) -> list[int]:
    """The columns that hold values, or nothing, in at least half of the rows."""
    texts = Counter(
        column
        for row in rows
        for column, cell in enumerate(row)
        if not (is_value(cell) or is_blank(cell))
    )
    filled = {column for row in rows for column, cell in enumerate(row) if cell.strip()}
    return sorted(column for column in filled if 2 * texts[column] <= len(rows))
