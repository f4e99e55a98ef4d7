"""The raw data that EthoVision exports, as text or as a sheet."""

import re

from hpcnav.recording.formats.delimited import Delimited
from hpcnav.recording.formats.parsing import delimited_source
from hpcnav.recording.formats.source import Source
from hpcnav.recording.settings import RecordingSettings

_FIRST = re.compile(r"\W*(number of )?header lines", re.IGNORECASE)
_NAMES = re.compile(r"\W*(trial|recording) time\W+\w+ \w", re.IGNORECASE)


def header_lines(lines: list[str]) -> int:
    """How many lines lie above the samples, or 0 for another format.

    The count on the first line is not trusted, since people delete rows above the table.
    """
    if not _FIRST.match(lines[0]):
        return 0
    names = next((count for count, line in enumerate(lines[:500], 1) if _NAMES.match(line)), 0)
    has_units = 0 < names < len(lines) and re.match(r"\W*s\b", lines[names], re.IGNORECASE)
    return names + bool(has_units)


def from_delimited(table: Delimited, settings: RecordingSettings) -> Source:
    return delimited_source(table, "EthoVision", table.names(), settings)
