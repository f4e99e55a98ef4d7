"""Which columns to read, in a plain table and in the files of DeepLabCut and SLEAP."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from hpcnav.errors import InputError
from hpcnav.recording.settings import COLUMN_KEYS, RecordingSettings, unit_named
from hpcnav.recording.table import HEADER_LABELS, Table

_FRAMES = ("frame", "frames", "frameidx", "frameindex", "framenumber", "frameno", "frameid")
# The names under which a column is found when its key is left out.
_USUAL = {
    "time": ("time", "t", "timestamp", "timestamps"),
    "x": ("x",),
    "y": ("y",),
    "angle": ("angle",),
    "likelihood": ("likelihood", "confidence"),
}
_COORDINATES = {"x": "x", "y": "y", "likelihood": "likelihood", "score": "likelihood"}


@dataclass(frozen=True)
class Layout:
    """`columns` gives the place of time, x, y, angle, likelihood and individual, where present."""

    format: str
    columns: dict[str, int]
    names: list[str]

    def name(self, key: str) -> str:
        return self.names[self.columns[key]] if key in self.columns else ""


def find_layout(table: Table, settings: RecordingSettings) -> Layout:
    labelled = {row[0].lower(): _padded(row, table) for row in table.headers}
    if {"bodyparts", "coords"} <= labelled.keys():
        return _deeplabcut(table, labelled, settings)
    names = _names(table)
    parts = _body_parts([name.rpartition(".")[::2] for name in names])
    if parts and "frameidx" in map(_plain, names):
        return _sleap(table, names, parts, settings)
    for key in ("body_part", "individual"):
        if getattr(settings, key) is not None:
            raise InputError(
                f"{table.path} has neither DeepLabCut's rows (bodyparts, coords) nor SLEAP's "
                f"columns (frame_idx, NODE.x, NODE.y), so remove {key} and set x and y: "
                f"{_listing(names)}"
            )
    return _plain_table(table, names, settings)


def pick(place: object, key: str, wanted: str | None, choices: Sequence[str]) -> str:
    """The choice that `key` names, in any letter case; the only one, if the key is left out."""
    found = [choice for choice in choices if wanted in (None, choice)]
    found = found or [choice for choice in choices if _plain(choice) == _plain(wanted or "")]
    if len(found) == 1:
        return found[0]
    if list(choices) == [""]:
        raise InputError(f"{place} names no {key}: remove that key")
    problem = f'has no {key} "{wanted}"' if wanted is not None else f"needs {key}"
    listed = ", ".join(f'"{choice}"' for choice in choices[:40])
    raise InputError(f"{place}: {problem}: set {key} to one of {listed}")


def unit_in(name: str) -> str | None:
    """The unit that ends a column's name, as in "time (ms)", "heading_deg" or "seconds"."""
    words = re.findall(r"[^\W_]+|°", name)
    return unit_named(words[-1]) if words else None


def counts_frames(name: str) -> bool:
    return _plain(name) in _FRAMES


def _deeplabcut(table: Table, rows: dict[str, list[str]], settings: RecordingSettings) -> Layout:
    individuals = rows.get("individuals", [""] * table.width)
    # DeepLabCut files the points that belong to no animal under the individual "single".
    choices = list(dict.fromkeys(filter(None, individuals[1:]))) or [""]
    if settings.individual is None and len(choices) == 2 and "single" in choices:
        choices.remove("single")
    individual = pick(table.path, "individual", settings.individual, choices)
    pairs = [
        (part if owner == individual else "", coordinate)
        for owner, part, coordinate in zip(
            individuals, rows["bodyparts"], rows["coords"], strict=True
        )
    ]
    names = [f"{part}.{coordinate}" for part, coordinate in pairs]
    names[0] = "frame" if rows["coords"][0].lower() in HEADER_LABELS else names[0]
    columns = {"time": 0} | _pose(table, names, _body_parts(pairs), settings)
    return Layout("DeepLabCut", columns, names)


def _sleap(
    table: Table, names: list[str], parts: dict[str, dict[str, int]], settings: RecordingSettings
) -> Layout:
    plain = [_plain(name) for name in names]
    columns = {"time": plain.index("frameidx")} | _pose(table, names, parts, settings)
    if "track" in plain:
        columns["individual"] = plain.index("track")
    return Layout("SLEAP", columns, names)


def _body_parts(pairs: Sequence[tuple[str, ...]]) -> dict[str, dict[str, int]]:
    """From each column's (body part, coordinate), the columns of each part that has x and y."""
    parts: dict[str, dict[str, int]] = {}
    for column, (part, coordinate) in enumerate(pairs):
        if part and coordinate.lower() in _COORDINATES:
            parts.setdefault(part, {})[_COORDINATES[coordinate.lower()]] = column
    return {part: columns for part, columns in parts.items() if {"x", "y"} <= columns.keys()}


def _pose(
    table: Table, names: list[str], parts: dict[str, dict[str, int]], settings: RecordingSettings
) -> dict[str, int]:
    """The columns of the chosen body part, which keys that name columns can replace."""
    named = _named(table, names, settings)
    if "angle" in named:
        return named
    if "x" in named:
        return next((part for part in parts.values() if part["x"] == named["x"]), {}) | named
    if not parts:
        raise InputError(f"{table.path}: no body part has both x and y: name columns with x and y")
    return parts[pick(table.path, "body_part", settings.body_part, list(parts))] | named


def _plain_table(table: Table, names: list[str], settings: RecordingSettings) -> Layout:
    columns = _named(table, names, settings)
    usual = {key: _matches(names, *words) for key, words in _USUAL.items()}
    if settings.frame_rate is not None:
        usual["time"] = _matches(names, *_FRAMES)
    if not {"x", "angle"} & columns.keys():
        kinds = [("x", "y")] * (settings.angle_unit is None) + [("angle",)] * (not settings.center)
        present = [keys for keys in kinds if all(len(usual[key]) == 1 for key in keys)]
        if len(present) != 1:
            raise InputError(
                f"{table.path}: set x and y, or angle, to the columns that hold the animal's "
                f"position: {_listing(names)}"
            )
        columns |= {key: usual[key][0] for key in present[0]}
    for key in ("time", "likelihood"):
        if len(usual[key]) == 1 and usual[key][0] not in columns.values():
            columns.setdefault(key, usual[key][0])
    if "time" not in columns and settings.frame_rate is None:
        raise InputError(
            f"{table.path}: set time to the column that holds it, or give frame_rate: "
            f"{_listing(names)}"
        )
    return Layout("table", columns, names)


def _named(table: Table, names: list[str], settings: RecordingSettings) -> dict[str, int]:
    """The columns that the job names or numbers."""
    columns: dict[str, int] = {}
    for key in COLUMN_KEYS:
        wanted = getattr(settings, key)
        if wanted is None:
            continue
        found = _matches(names, wanted) if isinstance(wanted, str) else []
        if not found and str(wanted).isdecimal() and 1 <= int(wanted) <= len(names):
            found = [int(wanted) - 1]
        shown = f'{key} = "{wanted}"' if isinstance(wanted, str) else f"{key} = {wanted}"
        if len(found) != 1:
            problem = "fits several columns, so give a number" if found else "is not a column"
            raise InputError(f"{table.path}: {shown} {problem}: {_listing(names)}")
        for other, column in columns.items():
            if column == found[0]:
                raise InputError(
                    f"{table.path}: {shown} is the column of {other} too: {_listing(names)}"
                )
        columns[key] = found[0]
    return columns


def _names(table: Table) -> list[str]:
    """The header's names, with the units from a row below it, if there is one."""
    rows = [_padded(row, table) for row in table.headers] or [[""] * table.width]
    units = [cell.strip("()[]") for cell in rows[-1]]
    is_unit = [
        bool(unit_named(unit)) or unit.lower() in ("px", "pixels", "cm", "mm", "m")
        for unit in units
        if unit
    ]
    if len(rows) > 1 and 2 * sum(is_unit) > len(is_unit):
        pairs = zip(rows[-2], units, strict=True)
        return [f"{name} ({unit})" if unit else name for name, unit in pairs]
    return rows[-1]


def _matches(names: list[str], *wanted: str) -> list[int]:
    """The columns of that name: exactly, or but for case and punctuation, or but for a unit."""
    for form in (str, _plain, _without_unit):
        targets = set(wanted if form is str else filter(None, map(_plain, wanted)))
        if found := [column for column, name in enumerate(names) if form(name) in targets]:
            return found
    return []


def _plain(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.casefold())


def _without_unit(name: str) -> str:
    return _plain(re.sub(r"[(\[].*[)\]]\s*$", "", name))


def _padded(row: list[str], table: Table) -> list[str]:
    return row + [""] * (table.width - len(row))


def _listing(names: list[str]) -> str:
    if not any(names):
        return f"no header names its {len(names)} columns, so give a number from 1 to {len(names)}"
    listed = (f'{number} "{name}"' for number, name in enumerate(names[:60], 1))
    return f"its columns are {', '.join(listed)}"
