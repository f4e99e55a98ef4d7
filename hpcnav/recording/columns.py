"""Which of a file's columns to read: those that the job names, or else the usual ones."""

import re

from hpcnav.errors import InputError
from hpcnav.recording.formats.names import (
    FRAMES,
    Parts,
    body_parts,
    matches,
    pick,
    pick_end,
    simplified,
    stem_and_axis,
)
from hpcnav.recording.formats.source import Source
from hpcnav.recording.settings import COLUMN_KEYS, HEADING, QUATERNION, RecordingSettings

# The names under which a column is found when its key is left out, the likeliest first.
_USUAL: dict[str, list[tuple[str, ...]]] = {
    "time": [("time", "t", "timestamp", "timestamps"), ("times", "ts", "post", "trialtime")],
    "x": [("x",)],
    "y": [("y",)],
    "angle": [("angle",)],
    "likelihood": [("likelihood", "confidence")],
}
_WHOLE_ANIMAL = ("pos", "position", "positions", "xy", "center", "centre", "centroid")
# One column of a matrix: pos[:, 0] counts as Python does, and pos(:, 1) as MATLAB does.
_SLICE = re.compile(r"(?P<name>.+?)(\[(:,)?(?P<from0>\d+)\]|\((:,)?(?P<from1>\d+)\))")


def choose(source: Source, settings: RecordingSettings, on_plane: bool) -> dict[str, int]:
    """The place of each column that `Samples` is to have."""
    columns = _named(source, settings)
    if settings.heading is not None:
        columns |= _heading(source, settings.heading)
    elif settings.quaternion is not None:
        columns |= _quaternion(source, settings.quaternion)
    elif "angle" in columns:
        _refuse_part_of_quaternion(source, columns["angle"])
    elif "x" in columns:
        parts = (source.parts or {}).values()
        columns = next((part for part in parts if part["x"] == columns["x"]), {}) | columns
    else:
        columns = _position(source, settings, on_plane) | columns
    if "time" in source.known:
        columns.setdefault("time", source.known["time"])
    for key in ("time", "likelihood") if source.parts is None else ():
        counted = key == "time" and settings.frame_rate is not None
        found = _found(source, *FRAMES) if counted else _usual(source, key)
        if len(found) == 1 and found[0] not in columns.values():
            columns.setdefault(key, found[0])
    if "time" not in columns and settings.frame_rate is None:
        raise source.error("set time to the column that holds it, or give frame_rate")
    return columns


def usual_position(source: Source) -> dict[str, int]:
    """The columns that are called x and y, if there is one of each."""
    x, y = _usual(source, "x"), _usual(source, "y")
    return {"x": x[0], "y": y[0]} if len(x) == len(y) == 1 else {}


def _position(source: Source, settings: RecordingSettings, on_plane: bool) -> dict[str, int]:
    """The animal's place, where no key names its columns."""
    if known := {key: column for key, column in source.known.items() if key != "time"}:
        return known
    parts = _parts(source)
    if source.parts is not None or settings.body_part is not None:
        if not parts:
            remove = "remove body_part and " * (settings.body_part is not None)
            raise source.error(f"no body part has both x and y, so {remove}set x and y")
        return parts[pick(source.path, "body_part", settings.body_part, list(parts))]
    if source.format == "Motive" and (on_plane or not usual_position(source)):
        raise source.error(
            "set x and y to the two axes of the floor (X and Z, if Y is up, as is usual in "
            "Motive), or quaternion to the four columns of a rotation"
        )
    wants_angle = settings.angle_unit is not None or settings.axial
    angle = [] if settings.center or on_plane else _usual(source, "angle")
    choices = [{} if wants_angle else usual_position(source)]
    choices += [{"angle": angle[0]}] if len(angle) == 1 else []
    if not any(choices) and not wants_angle:
        choices = [
            parts[name] for name in parts if simplified(name.split(".")[-1]) in _WHOLE_ANIMAL
        ]
    choices = list(filter(None, choices))
    if len(choices) != 1:
        keys = "x and y" if on_plane else "x and y, or angle,"
        raise source.error(f"set {keys} to the columns that hold the animal's position")
    return choices[0]


def _parts(source: Source) -> Parts:
    """The tracker's body parts, or else the points that have columns such as nose_x and nose_y."""
    if source.parts is not None:
        return source.parts
    pairs = {name: {"x": at[0], "y": at[1]} for name, at in source.matrices.items() if len(at) == 2}
    return body_parts([stem_and_axis(name) for name in source.names]) | pairs


def _heading(source: Source, wanted: tuple[str | int, ...]) -> dict[str, int]:
    parts = _parts(source)
    if len(wanted) == 4:
        x0, y0, x1, y1 = _distinct(source, "heading", wanted)
        ends = [
            next((part for part in parts.values() if part["x"] == x), {}) | {"x": x, "y": y}
            for x, y in ((x0, y0), (x1, y1))
        ]
    elif parts:
        ends = [parts[pick_end(source.path, name, list(parts))] for name in wanted]
    else:
        raise source.error(
            "it has no body parts, so give heading four columns: x and y of the rear point, "
            "then of the front one"
        )
    if ends[0] == ends[1]:
        raise InputError(f"{source.path}: heading names one body part twice: name two")
    columns = dict(zip(HEADING, (end[axis] for end in ends for axis in "xy"), strict=True))
    for key, end in zip(("from_likelihood", "to_likelihood"), ends, strict=True):
        if "likelihood" in end:
            columns[key] = end["likelihood"]
    return columns


def _quaternion(source: Source, wanted: tuple[str | int, ...]) -> dict[str, int]:
    """In the order x, y, z, w, unless the columns' own names tell which is which."""
    columns = _distinct(source, "quaternion", wanted)
    axes = [f"q{stem_and_axis(source.names[column])[1]}" for column in columns]
    return dict(zip(axes if set(axes) == set(QUATERNION) else QUATERNION, columns, strict=True))


def _refuse_part_of_quaternion(source: Source, column: int) -> None:
    split = [stem_and_axis(name) for name in source.names]
    stem, axis = split[column]
    # The nearest, since a position beside the rotation may have the names x, y and z too.
    near = sorted(range(len(split)), key=lambda other: abs(other - column))
    found = [next((k for k in near if split[k] == (stem, letter)), None) for letter in "xyzw"]
    if axis and None not in found and column in found:
        numbers = [k + 1 for k in found if k is not None]
        raise InputError(
            f'{source.path}: the column "{source.names[column]}" is one part of a quaternion, '
            f"and no angle: remove angle, and set quaternion = {numbers}"
        )


def _named(source: Source, settings: RecordingSettings) -> dict[str, int]:
    columns: dict[str, int] = {}
    for key in COLUMN_KEYS:
        wanted = getattr(settings, key)
        if wanted is None:
            continue
        column = _column(source, key, wanted)
        for other, taken in columns.items():
            if taken == column:
                raise source.error(f"{_shown(key, wanted)} is the column of {other} too")
        columns[key] = column
    return columns


def _distinct(source: Source, key: str, wanted: tuple[str | int, ...]) -> list[int]:
    columns = [_column(source, key, name) for name in wanted]
    if len(set(columns)) < len(columns):
        raise source.error(f"{key} names one column twice")
    return columns


def _column(source: Source, key: str, wanted: str | int) -> int:
    found = []
    if isinstance(wanted, str):
        found = _in_matrix(source, key, wanted) or _found(source, wanted)
    if not found and str(wanted).isdecimal() and 1 <= int(wanted) <= len(source.names):
        found = [int(wanted) - 1]
    if len(found) != 1:
        problem = "fits several columns, so give a number" if found else "is not a column"
        raise source.error(f"{_shown(key, wanted)} {problem}")
    return found[0]


def _in_matrix(source: Source, key: str, wanted: str) -> list[int]:
    """The columns that "pos", "pos.x", "pos[:, 0]" or "pos(:, 1)" stands for."""
    part = _SLICE.fullmatch(wanted.replace(" ", ""))
    stem, axis = stem_and_axis(wanted)
    for name, columns in source.matrices.items():
        if part and simplified(part["name"]) == simplified(name):
            index = int(part["from0"]) if part["from0"] else int(part["from1"]) - 1
            return [columns[index]] if 0 <= index < len(columns) else []
        if not part and simplified(wanted) == simplified(name):
            is_point = len(columns) == 2 and key in ("x", "y")
            return [columns["xy".index(key)]] if is_point else list(columns)
        is_axis = len(columns) == 2 and axis in ("x", "y") and simplified(stem) == simplified(name)
        if is_axis and not _found(source, wanted):
            return [columns["xy".index(axis)]]
    return []


def _found(source: Source, *wanted: str) -> list[int]:
    # A matrix's columns are left out: "pos.1" would pass for "pos[:, 1]", which is its second.
    numbered = {column for columns in source.matrices.values() for column in columns}
    for names in (source.names, *source.aliases):
        if found := matches(["" if k in numbered else n for k, n in enumerate(names)], *wanted):
            return found
    return []


def _usual(source: Source, key: str) -> list[int]:
    return next((found for names in _USUAL[key] if (found := _found(source, *names))), [])


def _shown(key: str, wanted: str | int) -> str:
    return f'{key} = "{wanted}"' if isinstance(wanted, str) else f"{key} = {wanted}"
