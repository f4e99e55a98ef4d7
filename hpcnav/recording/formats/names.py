"""What the names of columns say, and how a name in a job is matched with one in a file."""

import re
from collections.abc import Sequence

from hpcnav.errors import InputError

FRAMES = ("frame", "frames", "frameidx", "frameindex", "framenumber", "frameno", "frameid")
Parts = dict[str, dict[str, int]]  # for each body part, the columns of x, y and the likelihood

_COORDINATES = {"x": "x", "y": "y", "likelihood": "likelihood", "score": "likelihood"}


def pick(place: object, key: str, wanted: str | None, choices: Sequence[str]) -> str:
    """The choice that `key` names, in any letter case; the only one, if the key is left out."""
    found = [choice for choice in choices if wanted in (None, choice)]
    found = found or [
        choice for choice in choices if simplified(choice) == simplified(wanted or "")
    ]
    if len(found) == 1:
        return found[0]
    if list(choices) == [""]:
        raise InputError(f"{place} names no {key}: remove that key")
    problem = f'has no {key} "{wanted}"' if wanted is not None else f"needs {key}"
    raise InputError(f"{place}: {problem}: set {key} to one of {quoted(choices)}")


def pick_end(place: object, wanted: str | int, parts: Sequence[str]) -> str:
    """The body part at one end of `heading`."""
    found = matches(parts, str(wanted))
    if len(found) != 1:
        raise InputError(
            f'{place}: has no body part "{wanted}": set heading to two of {quoted(parts)}'
        )
    return parts[found[0]]


def quoted(names: Sequence[str]) -> str:
    return ", ".join(f'"{name}"' for name in names[:40])


def matches(names: Sequence[str], *wanted: str) -> list[int]:
    """The columns of that name: exactly, or but for case and punctuation, or but for a unit."""
    for form in (str, simplified, lambda name: simplified(_without_unit(name))):
        targets = set(wanted if form is str else filter(None, map(simplified, wanted)))
        if found := [column for column, name in enumerate(names) if form(name) in targets]:
            return found
    return []


def simplified(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.casefold())


def counts_frames(name: str) -> bool:
    return simplified(name) in FRAMES


def body_parts(pairs: Sequence[tuple[str, ...]]) -> Parts:
    """From each column's (body part, coordinate), the columns of each part that has x and y."""
    parts: Parts = {}
    for column, (part, coordinate) in enumerate(pairs):
        if part and coordinate.lower() in _COORDINATES:
            parts.setdefault(part, {})[_COORDINATES[coordinate.lower()]] = column
    return {part: columns for part, columns in parts.items() if {"x", "y"} <= columns.keys()}


def stem_and_axis(name: str) -> tuple[str, str]:
    """("nose", "x") for "nose_x", "nosex" and "X nose (cm)"; empty for a name without an axis."""
    name = _without_unit(name).strip()
    for form in (
        r"(?P<stem>.*?)[\W_]+(?P<axis>[wxyz]|likelihood|score)",
        r"(?P<axis>[wxyz])[\W_]+(?P<stem>.+)",
        r"(?P<stem>.*)(?P<axis>[wxyz])",
        r"(?P<axis>[wxyz])(?P<stem>.+)",
    ):
        if match := re.fullmatch(form, name, re.IGNORECASE):
            return match["stem"], match["axis"].lower()
    return "", ""


def _without_unit(name: str) -> str:
    return re.sub(r"[(\[].*[)\]]\s*$", "", name)
