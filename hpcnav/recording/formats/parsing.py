"""From the cells of a table to samples."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from hpcnav.errors import InputError
from hpcnav.recording import cells
from hpcnav.recording.formats.delimited import Delimited
from hpcnav.recording.formats.source import Source
from hpcnav.recording.samples import Samples
from hpcnav.recording.settings import RecordingSettings


def delimited_source(
    table: Delimited,
    format: str,
    names: list[str],
    settings: RecordingSettings,
    rows: Callable[[], np.ndarray] | None = None,
) -> Source:
    """`rows` gives the rows to use, in their order, if not all."""
    return Source(table.path, format, names, partial(_read, table, format, names, settings, rows))


def _read(
    table: Delimited,
    format: str,
    names: list[str],
    settings: RecordingSettings,
    rows: Callable[[], np.ndarray] | None,
    places: dict[str, int],
) -> Samples:
    lines, found = table.read(list(places.values()), settings.lines)
    if rows is not None:
        chosen = rows().tolist()
        lines, found = lines[chosen], [[column[row] for row in chosen] for column in found]
    if words := {marker for marker in settings.missing or () if isinstance(marker, str)}:
        found = [["" if cell.strip() in words else cell for cell in column] for column in found]
    texts = dict(zip(places, found, strict=True))
    first = next((cell for cell in texts.get("time", ()) if not cells.is_blank(cell)), "")
    stamps = cells.Timestamps(first) if cells.is_timestamp(first) else None
    numeric = {key: column for key, column in texts.items() if key != "time" or not stamps}
    marks = _decimal_marks(numeric, table.separator)
    columns = {}
    for key, column in texts.items():
        try:
            if stamps and key == "time":
                columns[key] = stamps.column(column)
            else:
                columns[key] = cells.numbers(column, marks[key])
        except cells.BadCell as bad:
            raise InputError(
                f"{table.path}, line {lines[bad.row]}: {key} (column {places[key] + 1}) "
                f'is "{column[bad.row][:40]}", which {bad}'
            ) from None
    named = {key: names[place] for key, place in places.items()}
    written = np.array(texts["time"], dtype=object) if stamps else None
    samples = Samples(str(table.path), format, lines, columns, named, stamps, written)
    return samples if "time" in texts else _with_row_count(samples, table, settings)


def _decimal_marks(texts: dict[str, list[str]], separator: str) -> dict[str, str | None]:
    """Each column's decimal mark: the one that it proves, or else the one its file suggests."""
    joined = {key: "".join(column) for key, column in texts.items()}
    if not any("," in text or text.count(".") > len(texts[key]) for key, text in joined.items()):
        return dict.fromkeys(texts, ".")
    proved = {key: cells.decimal_mark(column) for key, column in texts.items()}
    marks = set(proved.values()) - {None}
    usual = marks.pop() if len(marks) == 1 else None
    for key, mark in proved.items():
        # Numbers with thousands separators would not all have exactly one comma.
        commas = joined[key].count(",")
        decimal = commas and (separator == ";" or (separator != "," and commas == len(texts[key])))
        proved[key] = mark or usual or ("," if decimal else None)
    return proved


def _with_row_count(samples: Samples, table: Delimited, settings: RecordingSettings) -> Samples:
    """Number the frames by their rows. Only here does it matter what a blank row stands for."""
    blank = table.blank_rows(samples.lines)
    if blank.size and settings.blank_rows is None:
        raise InputError(
            f"{table.path}, line {blank[0]}: the row is blank, and with no column for time each "
            'row counts as a frame: set blank_rows = "lost" if it is a frame in which the animal '
            'was lost, or blank_rows = "skip" if it is no frame'
        )
    lines, columns = samples.lines, samples.columns
    if settings.blank_rows == "lost":
        places = np.searchsorted(lines, blank)
        lines = np.insert(lines, places, blank)
        columns = {key: np.insert(values, places, np.nan) for key, values in columns.items()}
    frames = np.arange(len(lines), dtype=float)
    return replace(samples, lines=lines, columns=columns | {"time": frames})
