"""Validation faults in the words of a job file: the place, the value and the fix."""

from collections.abc import Collection
from difflib import get_close_matches
from typing import TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from hpcnav.errors import InputError
from hpcnav.job.reading import RECORDING
from hpcnav.job.scalars import show
from hpcnav.job.schema import TABLES, JobFile, Profile

Place = tuple[str, ...]
Model = TypeVar("Model", bound=BaseModel)

# What people type for a key: the paper's symbols, and everyday words.
_OTHER_NAMES = {
    "realizations": "realisations trials runs repeats repetitions n_trials ensemble",
    "duration": "t tf t_f t_max tmax t_end total_time",
    "dt": "step timestep time_step",
    "scheme": "method integrator solver",
    "threshold": "theta θ",
    "gain": "gamma γ",
    "heterogeneity": "sigma σ",
    "harmonics": "n modes",
    "asymmetry": "phi φ ϕ",
    "noise": "epsilon eps ε ϵ",
    "profile": "w_u wu",
    "kernel": "w0 w_0",
    "velocity": "v v0 v_0 speed",
    "strength": "lambda lambda_ lam λ",
    "decay": "tau τ",
    "interval": "dt delta_t deltat δt period spacing",
    "rate": "mu μ µ",
    "cue_noise": "noise",
    "miss_probability": "miss p_miss",
}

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
_NO_AXIS = [(key,) for key in JobFile.model_fields if key not in TABLES] + [
    ("output", key) for key in TABLES["output"].model_fields
]
_MOST_FAULTS = 10
_RANGE = "a range is { from = 1, to = 2, count = 5 }, with log = true for a constant ratio"


def validate(model: type[Model], given: object, within: Place = ()) -> Model:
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


def _line(fault: ErrorDetails, place: Place) -> str:
    name, kind, context = ".".join(place), fault["type"], fault.get("ctx", {})
    got = f", got {show(fault['input'])}"
    if kind == "extra_forbidden":
        return f"unknown key {name}: {_suggest(place)}"
    if place[:3] == (*RECORDING, "center"):
        return f"motion.recording.center must be two numbers, as in [320, 240]{got}"
    if place == RECORDING and kind == "dict_type":
        return f'{name} must be a table{got}: write file = "NAME.csv" under [{name}]'
    if place in _NO_AXIS and isinstance(fault["input"], list | dict):
        return f"{name} cannot be an axis{got}: give one value, and run a job for each"
    if kind == "missing":
        return f"{name} is missing: {_RANGE}"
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


def _suggest(place: Place) -> str:
    """The key that was probably meant, and where it goes."""
    table, typed = place[:-1], place[-1].rpartition(".")[2]
    tables = _tables()
    if table not in tables:
        return _RANGE
    here = list(tables[table].model_fields)
    homes = {key: home for home in tables if home != table for key in tables[home].model_fields}
    near, far = _named(typed, here) or _close(typed, here, 0.85), _named(typed, homes)
    if not (near or far):
        near = _close(typed, here, 0.7)
        far = None if near else _close(typed, homes, 0.7)
    if near and (far != typed or homes[typed] == RECORDING):
        return f"did you mean {near}?"
    if far is None:
        return f"the keys here are {', '.join(here)}"
    home = ".".join(homes[far])
    where = f"under [{home}]" if home else "at the top of the job, before any [table]"
    return f"did you mean {f'{near}, or ' if near else ''}{far}, which goes {where}?"


def _named(typed: str, keys: Collection[str]) -> str | None:
    if typed in keys:
        return typed
    return next((key for key in keys if typed in _OTHER_NAMES.get(key, "").split()), None)


def _close(typed: str, keys: Collection[str], likeness: float) -> str | None:
    return next(iter(get_close_matches(typed, keys, cutoff=likeness)), None)


def _tables() -> dict[Place, type[BaseModel]]:
    from hpcnav.recording import RecordingSettings

    named: dict[Place, type[BaseModel]] = {(name,): table for name, table in TABLES.items()}
    return {(): JobFile, **named, ("network", "profile"): Profile, RECORDING: RecordingSettings}
