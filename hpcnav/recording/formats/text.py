"""Delimited text: a plain table, or the export of a tracker that its header gives away."""

from pathlib import Path

from hpcnav.recording.formats import deeplabcut, ethovision, motive, sleap
from hpcnav.recording.formats.delimited import SEPARATORS, Delimited
from hpcnav.recording.formats.parsing import delimited_source
from hpcnav.recording.formats.source import Source
from hpcnav.recording.settings import RecordingSettings


def from_lines(
    path: Path, lines: list[str], settings: RecordingSettings, separators: str = SEPARATORS
) -> Source:
    for tracker in (ethovision, motive):
        if top := tracker.header_lines(lines):
            return tracker.from_delimited(Delimited(path, lines, separators, top), settings)
    table = Delimited(path, lines, separators)
    return (
        deeplabcut.from_delimited(table, settings)
        or sleap.from_delimited(table, settings)
        or delimited_source(table, "table", table.names(), settings)
    )
