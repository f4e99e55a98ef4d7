"""`[points]`: columns of equal length, which make the one axis `point`."""

from collections.abc import Collection, Iterator
from functools import partial
from typing import Any

import numpy as np

from hpcnav.errors import InputError
from hpcnav.expressions import language
from hpcnav.job.reading.document import spell
from hpcnav.job.reading.points_file import FileColumn
from hpcnav.job.schema import (
    SECTIONS,
    TABLES,
    Form,
    JobFile,
    Tables,
    limits,
    validate,
    validate_values,
)
from hpcnav.job.schema.axes import Range, Tie
from hpcnav.text import did_you_mean, show


def read_columns(checked: JobFile, given: Tables, form: Form) -> dict[str, np.ndarray]:
    """Each column, by its key. One that is no key is a parameter, if an expression reads it."""
    if "points" in given and not checked.points:
        raise InputError(
            '[points] is empty: give columns, as in strength = [0.5, 1.7], or file = "design.csv"'
        )
    keys, own = form.sweepable_keys(), {*checked.parameters, *_words_in_expressions(checked)}
    columns: dict[str, np.ndarray] = {}
    for typed, values in named_columns(checked.points):
        key = _key_of(typed, keys, own, form)
        table = keys.get(key, "parameters")
        if key in columns or key in given.get(table, ()):
            other = "another column" if key in columns else f"{table}.{key}"
            raise InputError(f"points.{typed} and {other} both give {key}: keep one")
        columns[key] = _checked(table, key, values)
    if len({len(column) for column in columns.values()}) > 1:
        lengths = ", ".join(f"{key} has {len(column):,}" for key, column in columns.items())
        raise InputError(f"the columns of [points] must be of equal length, but {lengths}")
    for key in ("velocity", "wander"):
        if checked.motion.recording is not None and key in columns:
            raise InputError(f"motion.recording takes the place of points.{key}: leave one out")
    return columns


def named_columns(points: Tables) -> Iterator[tuple[str, Any]]:
    """A column may be named with its table, as in `control.strength`."""
    for name, values in points.items():
        if name in SECTIONS and isinstance(values, dict) and "count" not in values:
            yield from values.items()
        else:
            table, _, key = name.partition(".")
            yield key if key and table.lower() in SECTIONS else name, values


def _key_of(typed: str, keys: Collection[str], own: Collection[str], form: Form) -> str:
    spelled = spell(typed, ())
    if typed in own:
        return typed
    if spelled in keys:
        return spelled
    for table, model in TABLES.items():
        if spelled in model.model_fields and (refusal := form.refusal(table, spelled)):
            raise InputError(f"points.{typed} {refusal}")
    fix = did_you_mean(typed, [*keys, *sorted(own)]) or (
        f"remove the column, use it in an expression, or name one of {', '.join(keys)}"
    )
    raise InputError(
        f"points.{typed} is no sweepable key, and no parameter that an expression reads: {fix}"
    )


def _words_in_expressions(checked: JobFile) -> set[str]:
    """Expressions are checked against the parameters, so here they are only searched."""
    values = [value for table in TABLES for _, value in getattr(checked, table)]
    texts = [x.text for x in (*values, *checked.parameters.values()) if isinstance(x, Tie)]
    texts += [text for _, text in checked.equations if text]
    texts += checked.output.observe.values()
    texts += [checked.output.cell.rate] if checked.output.cell else []
    return {language.spell_name(word) for word in language.NAME.findall("\n".join(texts))}


def _checked(table: str, key: str, values: Any) -> np.ndarray:
    if isinstance(values, dict):
        spaced = validate(Range, values, ("points", key))
        try:
            values = spaced.expand()
        except ValueError as error:
            raise InputError(f"points.{key} {error}") from None
    if not isinstance(values, list) or not 0 < len(values) <= limits.AXIS_VALUES:
        got = f"{len(values):,} values" if isinstance(values, list) else show(values)
        raise InputError(
            f"points.{key} must be a list of 1 to {limits.AXIS_VALUES:,} values, got {got}: one "
            f"value for all points, or an expression, goes under [{table}]"
        )
    column = np.array(validate_values(table, key, values, partial(_place, key, values)))
    column.flags.writeable = False
    return column


def _place(key: str, values: list[Any], row: int) -> str:
    if isinstance(values, FileColumn):
        return f"{values.path}, line {values.lines[row]}: {key}"
    return f"points.{key} at point {row}"
