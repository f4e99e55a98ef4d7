"""A job whose fields were replaced: its tables are made to follow, and it is built anew."""

from dataclasses import asdict, fields
from typing import Any

import numpy as np

from hpcnav.arena import Arena
from hpcnav.errors import InputError, naming
from hpcnav.expressions.writing import write
from hpcnav.job.building.fields import build, read_keys
from hpcnav.job.checks import check_job
from hpcnav.job.definition import Definition, sweepable_keys
from hpcnav.job.reading.document import tidy
from hpcnav.job.schema import POINT, TABLES, Tables
from hpcnav.recording import AnyTrack

_TABLE_OF = {key: table for table, model in TABLES.items() for key in model.model_fields}
_GRID = ("axes", "fixed", "parameters", "columns", "tied")


def revise(job: Definition) -> Definition:
    """The checked definition that has the fields of `job`, whatever its tables say."""
    with naming("job"):
        tables = tidy(job._tables)
        before = build(read_keys(tables), tables, job._recorded)
        for name in (field.name for field in fields(job) if not field.name.startswith("_")):
            if name not in _GRID and not _same(getattr(job, name), getattr(before, name)):
                _put(tables, name, getattr(job, name))
        if job.tied != before.tied or _as_lists(job.columns) != _as_lists(before.columns):
            raise InputError("change tied keys and [points] with Job.load(job, overrides)")
        _put_grid(tables, job, before)
        tables = tidy(tables)
        revised = build(read_keys(tables, filled_in=True), tables, job.track)
        check_job(revised)
        if (list(revised.axes), revised.equations) != (list(job.axes), job.equations):
            raise InputError(
                "no job file gives these fields: keep the axes of each table together, and "
                "change equations with Job.load(job, overrides)"
            )
    return revised


def _as_lists(columns: dict[str, np.ndarray]) -> dict[str, Any]:
    return {key: np.asarray(column).tolist() for key, column in columns.items()}


def _same(given: Any, built: Any) -> bool:
    """An array is never what was built, and `==` would compare its elements."""
    return type(given) is type(built) and given == built


def _put(tables: Tables, name: str, value: Any) -> None:
    """Write a field as its key. A key that is None is left out when the tables are tidied."""
    if name == "track":  # no file is known to hold this one
        if not isinstance(value, AnyTrack | None):
            raise _not_a_field(name)
        tables.setdefault("motion", {})["recording"] = None if value is None else {}
    elif name in _TABLE_OF:
        tables.setdefault(_TABLE_OF[name], {})[name] = _as_written(name, value)
    else:
        tables[name] = _as_written(name, value)


def _as_written(name: str, value: Any) -> Any:
    try:
        match name, value:
            case _, None:
                return None
            case "equations", _:
                return value.written()
            case "observe", _:
                return {key: write(expression) for key, expression in value.items()}
            case "histogram", _:
                return {"from": value.first, "to": value.last, "count": value.count}
            case "cell", _:
                return {"rate": write(value.rate), "bins": value.bins}
            case _, Arena():
                keys = ["corners"] if value.corners else ["radius", "center"]
                return {key: asdict(value)[key] for key in keys}
    except (AttributeError, TypeError):
        raise _not_a_field(name) from None
    return value


def _not_a_field(name: str) -> InputError:
    return InputError(f"{name} is not that of another job: set it with Job.load(job, overrides)")


def _put_grid(tables: Tables, job: Definition, before: Definition) -> None:
    """Keep each axis as it was written if it has not changed, and put the axes in their order."""
    table_of = _TABLE_OF | sweepable_keys(before) | dict.fromkeys(job.parameters, "parameters")
    if _same_grid(job, before):
        return
    if not np.array_equal(job.axes.get(POINT, ()), before.axes.get(POINT, ())):
        raise InputError("the axis point counts the rows of [points]: change those with Job.load")
    keys = [key for key in (*before.axes, *before.fixed) if key != POINT]
    written = {key: tables[table_of[key]].pop(key) for key in keys}
    table_of[POINT] = "points"
    if unknown := [key for key in (*job.axes, *job.fixed) if key not in table_of]:
        raise InputError(f"{unknown[0]} is neither a sweepable key nor one of the job's parameters")
    if both := [key for key in job.axes if key in job.fixed and key in before.axes]:
        raise InputError(f"{both[0]} is in both axes and fixed: take it out of one")
    axes = {
        key: written[key] if key in before.axes and np.array_equal(axis, before.axes[key]) else axis
        for key, axis in job.axes.items()
        if key != POINT
    }
    for key, value in (axes | {k: v for k, v in job.fixed.items() if k not in axes}).items():
        tables.setdefault(table_of[key], {})[key] = value
    for table in dict.fromkeys(table_of[key] for key in job.axes):
        tables[table] = tables.pop(table)


def _same_grid(job: Definition, before: Definition) -> bool:
    return (
        (list(job.axes), job.parameters) == (list(before.axes), before.parameters)
        and all(np.array_equal(job.axes[key], axis) for key, axis in before.axes.items())
        and job.fixed.keys() == before.fixed.keys()
        and all(_same(job.fixed[key], value) for key, value in before.fixed.items())
    )
