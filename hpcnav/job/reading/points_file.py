"""The columns of `[points]` from a CSV file, as a spreadsheet, pandas, numpy or R saves one.

Unlike a recording, it has no titles or totals to pass over: a row that cannot be read is refused.
"""

import csv
import re
from dataclasses import dataclass
from pathlib import Path

from hpcnav.errors import InputError
from hpcnav.expressions.language import spell_name
from hpcnav.job.reading.toml import without_typography
from hpcnav.job.schema import Tables
from hpcnav.recording import locate
from hpcnav.recording.cells import SPREADSHEET_ERROR, decimal_mark, is_number, row_reader
from hpcnav.text import read_guessing, show

_SEPARATORS = "\t;,|"
_NO_ROW = re.compile(r'[\s,;|"]*|"?sep=.\W*|\s*```\w*\s*')
_COMMENT = re.compile(rf'\s*"?(?!{SPREADSHEET_ERROR.pattern})#[#\s]*')
_ROW_NUMBERS = re.compile(r"|point|Unnamed: \d+")


@dataclass
class _Line:
    number: int
    text: str


class FileColumn(list[str]):
    """A column's cells, and where they stand in their file."""

    path: Path
    lines: list[int]


def with_file_read(points: Tables, folder: Path) -> Tables:
    """`[points]`, with the columns of the file that it names in the place of that name."""
    if isinstance(points.get("file", []), list):
        return points
    if not isinstance(points["file"], str | Path):
        raise InputError(f"points.file must be a file's name, got {show(points['file'])}")
    read = _read(locate(str(points["file"]), folder))
    if both := [name for name in points if name in read]:
        raise InputError(f"points.{both[0]} is also a column of points.file: keep one")
    return read | {name: values for name, values in points.items() if name != "file"}


def _read(path: Path) -> Tables:
    text, guessed = read_guessing(path)
    header, *body = _lines(path, without_typography(text))
    if guessed and not header.text.isascii():
        raise InputError(f"{path} has names that cannot be read for certain: save it as UTF-8")
    separator = next((mark for mark in _SEPARATORS if mark in header.text), " ")
    if separator == " " and len(_cells(path, body[0], " ")) == 1:
        separator = "\t"  # one column, whose name may have a space
    names = [spell_name(name) for name in _cells(path, header, separator)]
    if any(map(is_number, filter(None, names))):
        raise InputError(
            f"{path}, line {header.number}: has numbers where the columns' names belong: "
            "start the file with a line such as strength,decay"
        )
    rows = [_cells(path, line, separator) for line in body]
    for line, row in zip(body, rows, strict=True):
        if any(row[len(names) :]):
            raise InputError(
                f"{path}, line {line.number}: has {len(row)} cells under {len(names)} names: "
                "name every column, and write decimals with a point"
            )
    columns: Tables = {}
    for place, name in enumerate(names):
        cells = [row[place] if place < len(row) else "" for row in rows]
        if _ROW_NUMBERS.fullmatch(name) and (not any(cells) or all(map(str.isdigit, cells))):
            continue
        if not name or name in columns:
            fault = f"repeats the name {name}" if name else "has no name"
            raise InputError(
                f"{path}, line {header.number}: column {place + 1} {fault}: give each column a "
                "name of its own in one line, and put # before any title above that"
            )
        columns[name] = column = FileColumn(cells)
        column.path, column.lines = path, [line.number for line in body]
    _use_decimal_points(columns, separator)
    return columns


def _lines(path: Path, text: str) -> list[_Line]:
    """The header and the rows. numpy writes its header as a comment."""
    lines: list[_Line] = []
    comment = None
    for number, line in enumerate(text.split("\n"), 1):
        if mark := _COMMENT.match(line):
            comment = _Line(number, line[mark.end() :])
        elif not _NO_ROW.fullmatch(line):
            if comment and not lines and re.match(r"\s*[-+.\d]", line):
                lines.append(comment)
            lines.append(_Line(number, line))
    if len(lines) < 2:
        raise InputError(
            f"{path} holds no points: give a line of names, such as strength,decay, and a line "
            "for each point"
        )
    return lines


def _cells(path: Path, line: _Line, separator: str) -> list[str]:
    try:
        cells = next(row_reader([line.text], separator))
    except csv.Error as error:
        raise InputError(f"{path}, line {line.number}: is no row of a table ({error})") from None
    return [cell.strip() for cell in cells]


def _use_decimal_points(columns: dict[str, FileColumn], separator: str) -> None:
    """Beside decimal commas, 1.250 may be a thousand times what it seems, and is refused."""
    commas = [name for name, cells in columns.items() if _has_decimal_commas(cells, separator)]
    for name, cells in columns.items():
        if name in commas or (commas and decimal_mark(cells) is None):
            for row, cell in enumerate(cells):
                if "." in cell and is_number(cell):
                    raise InputError(
                        f"{cells.path}, line {cells.lines[row]}: {name} is {show(cell)}, in a file "
                        "with decimal commas: write it with a comma, and no mark between thousands"
                    )
            cells[:] = [cell.replace(",", ".") for cell in cells]


def _has_decimal_commas(cells: list[str], separator: str) -> bool:
    usual = "," if separator == ";" else "."
    return any("," in cell for cell in cells) and (decimal_mark(cells) or usual) == ","
