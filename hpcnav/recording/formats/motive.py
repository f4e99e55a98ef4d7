"""The CSV files of OptiTrack's Motive, where each column is named by several rows."""

import re
from dataclasses import replace

from hpcnav.recording.formats.delimited import Delimited
from hpcnav.recording.formats.parsing import delimited_source
from hpcnav.recording.formats.source import Source
from hpcnav.recording.settings import RecordingSettings


def header_lines(lines: list[str]) -> int:
    """How many lines lie above the samples, or 0 for another format."""
    if not re.match(r"\W*format version", lines[0], re.IGNORECASE):
        return 0
    is_last = re.compile(r"\W*frame\W+time", re.IGNORECASE).match
    return next((count for count, line in enumerate(lines[:30], 1) if is_last(line)), 0)


def from_delimited(table: Delimited, settings: RecordingSettings) -> Source:
    """A column is "head Position X", and also "Position X" or "X" where that is the only one."""
    *above, axes = map(table.padded, table.headers)
    blank = table.padded([])
    bodies = next((row for row in above if "name" in map(str.lower, row[:2])), blank)
    kinds = above[-1] if above else blank

    def joined(*rows: list[str]) -> list[str]:
        return axes[:2] + [" ".join(filter(None, words)) for words in zip(*rows, strict=True)][2:]

    source = delimited_source(table, "Motive", joined(bodies, kinds, axes), settings)
    return replace(source, aliases=[joined(kinds, axes), axes])
