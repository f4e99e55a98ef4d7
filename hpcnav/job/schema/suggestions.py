"""The key that was probably meant, in the place of one that is unknown.

A hint that is followed runs, so a wrong one silently gives other physics. A key is offered only for
a slip or another name of it, and with its meaning wherever the typed word could have another.
"""

from collections.abc import Collection

from pydantic import BaseModel

from hpcnav.job.schema.keys import (
    RECORDING,
    TABLES,
    ArenaTable,
    CellTable,
    HistogramTable,
    JobFile,
    KeyPath,
    Profile,
)
from hpcnav.recording import RecordingSettings
from hpcnav.text import nearest

RANGE = "a range is { from = 1, to = 2, count = 5 }, with log = true for a constant ratio"

_PHYSICS = (("network",), ("motion",), ("control",), ("cues",))
_MODELS: dict[KeyPath, type[BaseModel]] = {
    (): JobFile,
    **{(name,): table for name, table in TABLES.items()},
    ("network", "profile"): Profile,
    ("motion", "arena"): ArenaTable,
    ("output", "cell"): CellTable,
    ("output", "histogram"): HistogramTable,
    RECORDING: RecordingSettings,
}

# What people type for a key: the paper's symbols, and everyday words.
_OTHER_NAMES = {
    "realizations": "realisations trials runs repeats repetitions n_trials ensemble",
    "duration": "t tf t_f t_max tmax t_end total_time",
    "dt": "step timestep time_step",
    "scheme": "method integrator solver",
    "parameters": "params constants",
    "start": "init initial",
    "on_cue": "reset",
    "threshold": "theta θ",
    "gain": "gamma γ",
    "heterogeneity": "sigma σ",
    "harmonics": "n modes",
    "asymmetry": "phi φ ϕ",
    "noise": "epsilon eps ε ϵ",
    "profile": "w_u wu",
    "kernel": "w0 w_0 connectivity",
    "velocity": "v v0 v_0 speed",
    "strength": "lambda lambda_ lam λ",
    "decay": "tau τ",
    "interval": "dt delta_t deltat δt period spacing",
    "rate": "mu μ µ",
    "cue_noise": "noise",
    "miss_probability": "miss p_miss",
    "center": "centre",
}

# Keys whose names, or the symbols for them, mean other things in other models.
_MEANINGS = {
    "threshold": "the neurons' firing threshold",
    "gain": "the slope of the neurons' firing rate",
    "heterogeneity": "the size of the fixed disorder in the weights",
    "harmonics": "the number of harmonics in the disorder",
    "asymmetry": "the offset of the weights",
    "noise": "the noise in the neurons' activity",
    "velocity": "the animal's true velocity",
    "strength": "the size of the feedback",
    "decay": "how long a cue's feedback lasts",
    "interval": "the time between cues",
    "rate": "the rate of Poisson cues",
    "refractory": "how long a landmark gives no second cue",
}


def suggest(place: KeyPath) -> str:
    """What to write for the unknown key at this place."""
    table, typed = place[:-1], place[-1].rpartition(".")[2]
    if table not in _MODELS:
        return RANGE
    here = _keys(table)
    # A key of the job's own tables comes before one of the same name in a table inside them.
    homes = {key: home for home in reversed(_MODELS) if home != table for key in _keys(home)}
    near, far = _named(typed, here) or nearest(typed, here), _named(typed, homes)
    if not (near or far):
        far = nearest(typed, homes)
    if near and (far != typed or len(homes[typed]) > 1):
        return f"did you mean {near}?{_meaning(near, table) * (typed in _other_names(near))}"
    if far is None:
        other = "; for other physics, write [equations]" * (table in _PHYSICS)
        own = "; your own names go under [parameters]" * (table in ((), ("equations",)))
        return f"the keys here are {', '.join(here)}{other}{own}"
    home = ".".join(homes[far])
    where = f"under [{home}]" if home else "at the top of the job, before any [table]"
    either = f"{near}, or " if near else ""
    return f"did you mean {either}{far}, which goes {where}?{_meaning(far, homes[far])}"


def _keys(table: KeyPath) -> list[str]:
    return [field.alias or key for key, field in _MODELS[table].model_fields.items()]


def _other_names(key: str) -> list[str]:
    return _OTHER_NAMES.get(key, "").split()


def _named(typed: str, keys: Collection[str]) -> str | None:
    if typed in keys:
        return typed
    return next((key for key in keys if typed in _other_names(key)), None)


def _meaning(key: str, table: KeyPath) -> str:
    return f" That is {_MEANINGS[key]}." if key in _MEANINGS and table in _PHYSICS else ""
