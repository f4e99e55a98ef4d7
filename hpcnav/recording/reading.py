"""Samples from a file, or from arrays."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from hpcnav.errors import InputError
from hpcnav.recording import cells
from hpcnav.recording.layouts import Layout, find_layout, pick
from hpcnav.recording.samples import Samples
from hpcnav.recording.settings import COLUMN_KEYS, RecordingSettings
from hpcnav.recording.table import Table


def read_file(path: Path, settings: RecordingSettings) -> Samples:
    table = Table(path)
    layout = find_layout(table, settings)
    lines, found = table.read(list(layout.columns.values()), settings.lines)
    texts = dict(zip(layout.columns, found, strict=True))
    if "individual" in texts:
        owners = np.char.strip(texts.pop("individual"))
        chosen = pick(path, "individual", settings.individual, np.unique(owners).tolist())
        rows = np.flatnonzero(owners == chosen).tolist()
        lines = lines[rows]
        texts = {key: [column[row] for row in rows] for key, column in texts.items()}
    samples = _parsed(table, layout, lines, texts)
    return samples if "time" in texts else _with_row_count(samples, table, settings)


def read_arrays(settings: RecordingSettings) -> Samples:
    columns = {key: value for key, value in settings if key in COLUMN_KEYS and value is not None}
    sizes = {key: len(values) for key, values in columns.items()}
    size = max(sizes.values())
    if min(sizes.values()) < max(size, 2):
        listed = ", ".join(f"{key} has {count}" for key, count in sizes.items())
        raise InputError(f"motion.recording: the arrays need one length, of 2 or more: {listed}")
    if "time" not in columns and settings.frame_rate is None:
        raise InputError("motion.recording: give an array for time, or frame_rate")
    for key, values in columns.items():
        if key != "time" and values.dtype.kind != "f":
            raise InputError(f"motion.recording: {key} must hold numbers, not {values.dtype}")
    time = columns.setdefault("time", np.arange(size, dtype=float))
    samples = Samples("motion.recording", "arrays", np.arange(1, size + 1), columns)
    if time.dtype.kind == "m":
        time = np.datetime64("1970-01-01") + time
    if time.dtype.kind == "M":
        columns["time"] = (time - np.datetime64("1970-01-01")) / np.timedelta64(1, "us")
        stamps = cells.Timestamps("1970-01-01T00:00:00")
        samples = replace(samples, stamps=stamps, written=np.datetime_as_string(time))
    return samples[settings.lines[0] - 1 : settings.lines[1]] if settings.lines else samples


def _parsed(
    table: Table, layout: Layout, lines: np.ndarray, texts: dict[str, list[str]]
) -> Samples:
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
                f"{table.path}, line {lines[bad.row]}: {key} (column {layout.columns[key] + 1}) "
                f'is "{column[bad.row][:40]}", which {bad}'
            ) from None
    names = {key: layout.name(key) for key in columns}
    written = np.array(texts["time"], dtype=object) if stamps else None
    return Samples(str(table.path), layout.format, lines, columns, names, stamps, written)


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


def _with_row_count(samples: Samples, table: Table, settings: RecordingSettings) -> Samples:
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
