"""From a checked job back to tables and text."""

from typing import Any

import tomli_w

from hpcnav.job.axes import Axis
from hpcnav.job.reading import Tables
from hpcnav.job.scalars import Table
from hpcnav.job.schema import TABLES

_FROM_ARRAYS = "# Given as arrays. An archive of this job holds the path.\n"


def resolve(checked: Table, given: Tables) -> Tables:
    """Every key that has a value. The given keys come first, since they order the axes."""
    keys = dict.fromkeys([*given, *type(checked).model_fields])
    values = {key: _plain(getattr(checked, key), given.get(key, {})) for key in keys}
    return {key: value for key, value in values.items() if value not in (None, [])}


def _plain(value: Any, given: Any) -> Any:
    if isinstance(value, Table):
        return resolve(value, given)
    if isinstance(value, Axis):
        return value.written
    if isinstance(value, dict):
        return {str(key): item for key, item in value.items()}
    return list(value) if isinstance(value, tuple) else value


def write_toml(tables: Tables) -> str:
    """TOML with ranges inline: as tables of their own they would move, and reorder the axes."""
    top = {key: value for key, value in tables.items() if key not in TABLES}
    sections = [_lines(top)]
    for name in (key for key in tables if key in TABLES):
        table = dict(tables[name])
        recording = table.pop("recording", None)
        if recording is not None:
            note = "" if "file" in recording else _FROM_ARRAYS
            sections.append(f"[motion.recording]\n{note}{_lines(recording)}")
        else:
            sections.append(f"[{name}]\n{_lines(table)}")
    return "\n".join(sections)


def _lines(table: Tables) -> str:
    return "".join(f"{key} = {_inline(value)}\n" for key, value in table.items())


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        pairs = ", ".join(f"{key} = {_inline(item)}" for key, item in value.items())
        return f"{{ {pairs} }}" if pairs else "{}"
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    if isinstance(value, float):
        return repr(value)
    return tomli_w.dumps({"v": value}).removeprefix("v = ").rstrip("\n")
