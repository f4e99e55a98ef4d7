"""From a checked job back to tables and text."""

from typing import Any

import numpy as np
import tomli_w

from hpcnav.job.schema import CHOSEN, SECTIONS, TABLES, Form, JobFile, Tables, default
from hpcnav.job.schema.axes import Axis, Tie
from hpcnav.job.schema.values import Schema

# The first release wrote these whatever their values, and named a sweep's parts after them.
# This list never grows: any other key is written only where it differs from its default.
_ALWAYS_WRITTEN = frozenset(
    (
        *("realizations", "seed", "duration", "dt", "scheme"),
        *("model", "threshold", "gain", "heterogeneity", "harmonics", "asymmetry", "noise"),
        *("kernel", "noise_correlation", "velocity", "feedback", "strength", "decay", "wrap"),
        *("interval", "rate", "landmarks", "refractory", "cue_noise", "miss_probability"),
        *("times", "trajectories", "samples"),
    )
)
_FROM_ARRAYS = "# Given as arrays. An archive of this job holds the path.\n"


def resolve(checked: JobFile, given: Tables, form: Form, columns: dict[str, np.ndarray]) -> Tables:
    """The keys that the job writes down. The given keys come first, since they order the axes."""
    tables = _plain(checked.model_copy(update={"points": {}}), given)
    tables["points"] = {key: column.tolist() for key, column in columns.items()}
    in_points = {(table, key) for key, table in form.sweepable_keys().items() if key in columns}
    for name in TABLES:
        tables[name] = {
            key: value
            for key, value in tables[name].items()
            if _is_written(key, value) and not (form.refusal(name, key) or (name, key) in in_points)
        }
    # What a job leaves out is left to its precision, if it has one.
    chosen = CHOSEN if checked.precision is not None else ()
    return {
        key: value
        for key, value in tables.items()
        if (key in given if key in chosen else value != {} and _is_written(key, value))
    }


def _is_written(key: str, value: Any) -> bool:
    return key in _ALWAYS_WRITTEN or value != default(key)


def _plain(value: Any, given: Any) -> Any:
    if isinstance(value, Schema):
        fields = {field.alias or key: key for key, field in type(value).model_fields.items()}
        keys = dict.fromkeys([*given, *fields])
        values = {key: _plain(getattr(value, fields[key]), given.get(key, {})) for key in keys}
        return {key: item for key, item in values.items() if item not in (None, [])}
    if isinstance(value, Axis):
        return value.written
    if isinstance(value, Tie):
        return value.text
    if isinstance(value, dict):
        return {str(key): _plain(item, {}) for key, item in value.items()}
    return [_plain(item, {}) for item in value] if isinstance(value, tuple) else value


def write_toml(tables: Tables) -> str:
    """TOML with ranges inline: as tables of their own they would move, and reorder the axes.

    tomli-w cannot write such tables, and tomlkit takes over ten times as long on a list of points.
    """
    top = {key: value for key, value in tables.items() if key not in SECTIONS}
    sections = [_lines(top)]
    for name in (key for key in tables if key in SECTIONS):
        table = dict(tables[name])
        recording = table.pop("recording", None) if name == "motion" else None
        if recording is not None:
            table.pop("velocity", None)
        if table:
            sections.append(f"[{name}]\n{_lines(table)}")
        if recording is not None:
            note = "" if "file" in recording else _FROM_ARRAYS
            sections.append(f"[motion.recording]\n{note}{_lines(recording)}")
    return "\n".join(sections)


def _lines(table: Tables) -> str:
    return "".join(f"{_pair(key, value)}\n" for key, value in table.items())


def _pair(key: str, value: Any) -> str:
    return f"{key if key.isascii() else _inline(key)} = {_inline(value)}"


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        pairs = ", ".join(_pair(key, item) for key, item in value.items())
        return f"{{ {pairs} }}" if pairs else "{}"
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    if isinstance(value, float):
        return repr(float(value))
    return tomli_w.dumps({"v": value}, multiline_strings=True).removeprefix("v = ").rstrip("\n")
