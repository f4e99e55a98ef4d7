"""Delimited text: a plain table, or the export of a tracker that its header gives away."""

from pathlib import Path

from hpcnav.recording.formats import deeplabcut, ethovision, motive, sleap
from hpcnav.recording.formats.parsing import table_source
from hpcnav.recording.formats.source import Source
from hpcnav.recording.formats.table import SEPARATORS, Table
from hpcnav.recording.settings import RecordingSettings


def from_lines(
    path: Path, lines: list[str], settings: RecordingSettings, separators: str = SEPARATORS
) -> Source:
    for tracker in (ethovision, motive):
        if top := tracker.header_lines(lines):
            return tracker.from_table(Table(path, lines, separators, top), settings)
    table = Table(path, lines, separators)
    return (
        deeplabcut.from_table(table, settings)
        or sleap.from_table(table, settings)
        or table_source(table, "table", table.names(), settings)
    )
