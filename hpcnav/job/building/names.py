"""The names that users choose, for parameters and observed values, and those that are taken."""

from collections.abc import Collection

from hpcnav.errors import InputError
from hpcnav.expressions import language
from hpcnav.expressions.given import Given
from hpcnav.job.schema import SECTIONS, TABLES, Form, JobFile, limits
from hpcnav.text import show

# A parameter is a coordinate of the archive, beside these.
_DIMENSIONS = (
    *("time", "realization", "trajectory", "point"),
    *("error_bin", "side", "replicate", "sobol_replicate", "place", "direction", "x", "y"),
)
_GROUPS = ("run", "fold", "recording")
_VARIABLES = (
    *("log_error", "log_error_sem", "log_error_samples", "mean_error", "mean_abs_error"),
    *("error_variance", "error_trajectories", "cue_count", "completed", "diverged"),
    *("lost_fraction", "lost_time_samples", "error_histogram", "error_outside"),
    *("rate_map", "occupancy", "replicate_spikes", "replicate_occupancy", "log_error_replicates"),
)
# And a column of `optimum`, beside these.
_COLUMNS = (
    *("found", "at_edge", "flat", "few_samples", "two_minima", "unresolved", "unfinished"),
    *("all_diverged", "basin_low", "basin_high"),
)
_OBSERVED = ("mean", "variance", "variance_sem")


def check_names(form: Form, parameters: Collection[str], observed: Collection[str]) -> None:
    for key, names, most in (
        ("parameters", parameters, limits.PARAMETERS),
        ("output.observe", observed, limits.OBSERVED),
    ):
        if len(names) > most:
            raise InputError(f"{key} has {len(names):,} names: give at most {most:,}")
        for name in names:
            _check_spelling(key, name)
    taken = _taken(form)
    for name in observed:
        if name in ("error", *_VARIABLES):
            raise InputError(
                f"output.observe.{name} takes the name of a result that the archive holds "
                f"already: choose another, such as my_{name}"
            )
        taken |= {f"{name}_{what}": f"the {what} of output.observe.{name}" for what in _OBSERVED}
    for name in parameters:
        if meaning := language.meaning_of(name) or taken.get(name):
            raise InputError(
                f"parameters.{name} hides {name}, which is {meaning}: "
                f"choose another name, such as my_{name}"
            )


def _check_spelling(key: str, name: str) -> None:
    """A name must be one in expressions, and in netCDF, which keeps a leading _ for itself."""
    if not (language.NAME.fullmatch(name) and name.isidentifier() and name[0].isalpha()):
        raise InputError(
            f"{key} has the name {show(name)}: start a name with a letter, and go on with "
            "letters, digits and _"
        )
    if len(name) > language.LONGEST_NAME:
        raise InputError(
            f"{key} has the name {show(name)}: shorten it to {language.LONGEST_NAME} letters"
        )


def _taken(form: Form) -> dict[str, str]:
    """What each name means that a parameter cannot have."""
    given = Given(form.plane, form.network)
    tables = ["motion", "cues", *["network"] * form.network, *["control"] * (not form.equations)]
    top = (key for key in JobFile.model_fields if key not in SECTIONS)
    return {
        **dict.fromkeys((*_DIMENSIONS, *_GROUPS, *_VARIABLES), "a part of the archive"),
        **dict.fromkeys(_COLUMNS, "a column of `hpcnav optimum`"),
        **dict.fromkeys(top, "a key at the top of the job"),
        **{key: f"the key {table}.{key}" for table in tables for key in TABLES[table].model_fields},
        **given.everywhere().names,
        **given.at_cues(),
        "error": "the model's error",
        **({} if form.equations else {"control": "the paper's feedback"}),
    }
