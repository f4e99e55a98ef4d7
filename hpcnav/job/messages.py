"""Validation faults in the words of a job file: the place, the value and the fix."""

from collections.abc import Iterable
from difflib import get_close_matches

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from hpcnav.errors import InputError
from hpcnav.job.axes import Range
from hpcnav.job.reading import RECORDING
from hpcnav.job.scalars import show
from hpcnav.job.schema import TABLES, JobFile, Profile

Place = tuple[str, ...]

# What people type for a key: the paper's symbols, and everyday words.
_OTHER_NAMES = {
    "realizations": "realisations trials runs repeats repetitions n_trials ensemble",
    "duration": "t tf t_f t_max tmax t_end time total_time",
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
    "interval": "delta_t deltat δt period spacing",
    "rate": "mu μ µ",
    "from": "start min first",
    "to": "stop end max last",
    "count": "n num steps points step",
    "log": "scale spacing logarithmic",
}

_MUST_BE = {
    "greater_than": "above {gt}",
    "greater_than_equal": "at least {ge}",
    "less_than": "below {lt}",
    "less_than_equal": "at most {le}",
    "literal_error": "{expected}",
    "bool_type": "true or false",
    "bool_parsing": "true or false",
    "dict_type": "a table of keys",
    "model_type": "a table of keys",
}
_MOST_FAULTS = 10


def explain(error: ValidationError, within: Place = ()) -> InputError:
    """One line for each fault, unknown keys first, since they often cause the others."""
    faults = sorted(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    lines = [_line(fault, (*within, *map(str, fault["loc"]))) for fault in faults[:_MOST_FAULTS]]
    if len(faults) > _MOST_FAULTS:
        lines.append(f"and {len(faults) - _MOST_FAULTS} more faults")
    return InputError("\n  ".join(lines))


def _line(fault: ErrorDetails, place: Place) -> str:
    name, kind, context = ".".join(place), fault["type"], fault.get("ctx", {})
    if kind == "extra_forbidden":
        return f"unknown key {name}: {_suggest(place)}"
    if kind == "missing":
        return f"{name} is missing: a range is {{ from = 1, to = 2, count = 5 }}"
    if kind == "value_error":
        separator = ": " if place[:2] == RECORDING else " "
        return f"{name}{separator}{context['error']}"
    if kind in _MUST_BE:
        bounds = {key: _bound(value) for key, value in context.items()}
        return f"{name} must be {_MUST_BE[kind].format(**bounds)}, got {show(fault['input'])}"
    return f"{name}: {fault['msg']}, got {show(fault['input'])}"


def _bound(value: object) -> str:
    if isinstance(value, str):
        return value.replace("'", '"')
    return f"{value:,}" if isinstance(value, int) else show(value)


def _suggest(place: Place) -> str:
    """The key that was probably meant, and where it goes."""
    table, typed = place[:-1], place[-1]
    here = _keys(table)
    homes = {key: home for home in _tables() for key in _keys(home)}
    meant = (
        _named(typed, here)
        or _named(typed, homes)
        or next(iter(get_close_matches(typed, here, cutoff=0.7)), None)
        or next(iter(get_close_matches(typed, homes, cutoff=0.7)), None)
    )
    if meant is None:
        return f"the keys here are {', '.join(here)}"
    if meant in here:
        return f"did you mean {meant}?"
    home = ".".join(homes[meant])
    if not home:
        return f"did you mean {meant}? It goes at the top of the job, before any [table]"
    return f"did you mean {home}.{meant}? It goes under [{home}]"


def _named(typed: str, keys: Iterable[str]) -> str | None:
    return next((key for key in keys if typed in (key, *_OTHER_NAMES.get(key, "").split())), None)


def _tables() -> dict[Place, type[BaseModel]]:
    from hpcnav.recording import RecordingSettings

    named: dict[Place, type[BaseModel]] = {(name,): table for name, table in TABLES.items()}
    return {(): JobFile, **named, ("network", "profile"): Profile, RECORDING: RecordingSettings}


def _keys(table: Place) -> list[str]:
    fields = _tables().get(table, Range).model_fields
    return [field.alias or name for name, field in fields.items()]
