"""Validation faults in the words of a job file: the place, the value and the fix."""

from collections.abc import Callable
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from hpcnav.errors import InputError
from hpcnav.job.schema.keys import RECORDING, SECTIONS, JobFile, KeyPath, values_of
from hpcnav.job.schema.suggestions import RANGE, suggest
from hpcnav.text import show

Model = TypeVar("Model", bound=BaseModel)

_MUST_BE = {
    "greater_than": "above {gt}",
    "greater_than_equal": "at least {ge}",
    "less_than": "below {lt}",
    "less_than_equal": "at most {le}",
    "literal_error": "{expected}",
    "bool_type": "true or false",
    "bool_parsing": "true or false",
    "float_type": "a number",
    "float_parsing": "a number",
    "finite_number": "finite",
    "string_type": "text in quotes",
    "dict_type": "a table of keys",
    "model_type": "a table of keys",
}
_NO_AXIS = [
    *((key,) for key in JobFile.model_fields if key not in SECTIONS),
    *(("output", key) for key in ("times", "trajectories", "samples", "lost")),
    ("output", "cell", "bins"),
    ("motion", "arena", "radius"),
]
# How to write each table that lies inside another.
_EXAMPLES: dict[KeyPath, str] = {
    ("points",): '{ strength = [0.5, 1.7], decay = [2, 0.9] }, or { file = "design.csv" }',
    ("motion", "arena"): "{ size = [1, 1] }",
    ("output", "observe"): '{ focus = "cos(error)" }',
    ("output", "histogram"): "{ from = -3.2, to = 3.2, count = 64 }",
    ("output", "cell"): '{ rate = "exp(4 * (cos(estimate) - 1))" }',
}
_MOST_FAULTS = 10


def validate(model: type[Model], given: object, within: KeyPath = ()) -> Model:
    """Check tables against a model. `within` is where they stand in the job."""
    try:
        return model.model_validate(given)
    except ValidationError as error:
        faults = error.errors()
    # An unknown key is often a misspelling of one that is reported missing.
    if any(fault["type"] == "extra_forbidden" for fault in faults):
        faults = [fault for fault in faults if fault["type"] != "missing"]
    lines = [_line(fault, (*within, *map(str, fault["loc"]))) for fault in faults[:_MOST_FAULTS]]
    if len(faults) > _MOST_FAULTS:
        lines.append(f"and {len(faults) - _MOST_FAULTS} more faults")
    raise InputError("\n  ".join(lines))


def validate_values(
    table: str, key: str, values: list[Any], place: Callable[[int], str]
) -> list[Any]:
    """Check single values of a sweepable key. `place` names one, given its position."""
    try:
        return values_of(table, key).validate_python(values)
    except ValidationError as error:
        fault = error.errors()[0]
    raise InputError(_line(fault, (place(int(fault["loc"][0])),)))


def _line(fault: ErrorDetails, place: KeyPath) -> str:
    name, kind, context = ".".join(place), fault["type"], fault.get("ctx", {})
    got = f", got {show(fault['input'])}"
    if kind == "extra_forbidden":
        return f"unknown key {name}: {suggest(place)}"
    if place == RECORDING and kind == "dict_type":
        return f'{name} must be a table{got}: write file = "NAME.csv" under [{name}]'
    if place in _NO_AXIS and isinstance(fault["input"], list | dict):
        return f"{name} cannot be an axis{got}: give one value, and run a job for each"
    if kind == "missing":
        example = _EXAMPLES.get(place[:-1])
        return f"{name} is missing: {f'write {place[-2]} = {example}' if example else RANGE}"
    if place in _EXAMPLES and kind in ("dict_type", "model_type"):
        return f"{name} must be a table{got}: write {place[-1]} = {_EXAMPLES[place]}"
    if kind == "value_error":
        return f"{name} {context['error']}{got if place[:-1] == RECORDING else ''}"
    if kind in _MUST_BE:
        bounds = {key: _bound(value) for key, value in context.items()}
        return f"{name} must be {_MUST_BE[kind].format(**bounds)}{got}"
    return f"{name}: {fault['msg']}{got}"


def _bound(value: object) -> str:
    if isinstance(value, str):
        return value.replace("'", '"')
    return f"{value:,}" if isinstance(value, int) else show(value)
