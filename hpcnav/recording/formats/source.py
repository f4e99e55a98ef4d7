"""What every format gives: named columns, of which the chosen ones are then read."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from hpcnav.errors import InputError
from hpcnav.recording.formats.names import Parts
from hpcnav.recording.samples import Samples


@dataclass(frozen=True)
class Source:
    """An open file. Columns are known by their place in `names`."""

    path: Path
    format: str
    names: list[str]
    read: Callable[[dict[str, int]], Samples]  # given the column for each of the samples' keys
    known: dict[str, int] = field(default_factory=dict)  # keys whose column the format fixes
    parts: Parts | None = None  # in a format that has body parts
    aliases: list[list[str]] = field(default_factory=list)  # other rows of names
    matrices: dict[str, range] = field(default_factory=dict)  # variables with several columns
    keys: tuple[str, ...] = ()  # which of individual, join_tracks, series and sheet it has used
    remark: str = ""  # on what the file holds and could not be read

    def error(self, message: str) -> InputError:
        """A refusal that lists the columns to choose from."""
        count = len(self.names)
        listed = ", ".join(f'{number} "{name}"' for number, name in enumerate(self.names[:60], 1))
        listing = f"its columns are {listed}"
        if not any(self.names):
            listing = f"no header names its {count} columns, so give a number from 1 to {count}"
        return InputError(f"{self.path}: {message}: {listing}{self.remark}")
