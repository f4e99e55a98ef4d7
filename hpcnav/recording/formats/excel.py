"""Excel workbooks. A sheet is read as the text that it would be saved as, with every digit."""

import datetime
import re
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

from hpcnav.errors import InputError
from hpcnav.recording.formats import text
from hpcnav.recording.formats.names import pick
from hpcnav.recording.formats.source import Source
from hpcnav.recording.settings import RecordingSettings


def from_file(path: Path, settings: RecordingSettings) -> Source:
    import openpyxl

    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of styles and extensions that openpyxl leaves out
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        sheets = {sheet.title: sheet for sheet in book.worksheets}
        for sheet in sheets.values():
            sheet.reset_dimensions()  # some programs state a wrong size
        sheet = sheets[_title(path, sheets, settings.sheet)]
        rows = [list(map(_cell, row)) for row in sheet.iter_rows(values_only=True)]
    width = max(map(len, rows), default=0)
    lines = ["\t".join(row + [""] * (width - len(row))) for row in rows] or [""]
    source = text.from_lines(path, lines, settings, separators="\t")
    return replace(source, keys=(*source.keys, "sheet"))


def _title(path: Path, sheets: dict[str, Any], wanted: str | None) -> str:
    """The sheet of that name, or number from 1; or else the only one with a run of numbers."""
    titles = list(sheets)
    if not titles:
        raise InputError(f"{path} has no sheet of cells: save the table in one")
    if wanted is None:
        titles = [title for title in titles if _holds_numbers(sheets[title])] or titles
    elif wanted not in titles and wanted.isdecimal() and 1 <= int(wanted) <= len(titles):
        return titles[int(wanted) - 1]
    return pick(path, "sheet", wanted, titles)


def _holds_numbers(sheet: Any) -> bool:
    rows = sheet.iter_rows(max_row=500, values_only=True)
    return sum(any(re.match(r"-?\d", _cell(value)) for value in row) for row in rows) >= 10


def _cell(value: Any) -> str:
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, datetime.timedelta):
        return repr(value.total_seconds())
    if isinstance(value, str):
        return re.sub(r'[\t\r\n"]', " ", value)
    return "" if value is None else repr(value)
