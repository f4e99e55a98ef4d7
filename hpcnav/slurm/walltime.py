"""Time limits, in sbatch's notation."""

import math
import re

from hpcnav.text import show

_LONGEST = 365 * 24 * 60
_FORMS = (
    r"(?P<minutes>\d+)(:(?P<seconds>\d+))?",
    r"(?P<hours>\d+):(?P<minutes>\d+):(?P<seconds>\d+)",
    r"(?P<days>\d+)-(?P<hours>\d+)(:(?P<minutes>\d+)(:(?P<seconds>\d+))?)?",
)
_SECONDS = {"days": 86400, "hours": 3600, "minutes": 60, "seconds": 1}


def minutes_in(given: object) -> int:
    """The limit in whole minutes, rounded up as SLURM does."""
    text = str(given).strip()  # TOML reads 04:00:00 without quotes as a time of day
    for form in _FORMS:
        if len(text) < 30 and (found := re.fullmatch(form, text)):
            seconds = sum(int(n) * _SECONDS[unit] for unit, n in found.groupdict("0").items())
            if 0 < seconds <= 60 * _LONGEST:
                return math.ceil(seconds / 60)
    raise ValueError(
        "must be MINUTES, HOURS:MINUTES:SECONDS or DAYS-HOURS, above 0 and at most a year, "
        f'as in "4:00:00", got {show(given)}'
    )


def as_limit(minutes: int) -> str:
    days, hours = divmod(minutes // 60, 24)
    return f"{f'{days}-' if days else ''}{hours:02}:{minutes % 60:02}:00"
