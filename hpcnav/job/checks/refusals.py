"""Checks that take several keys together. None holds more than a slab of the grid in memory."""

import math
from collections import Counter
from functools import partial
from itertools import product

import numpy as np

from hpcnav.errors import InputError
from hpcnav.expressions import language
from hpcnav.expressions.tree import Call, walk
from hpcnav.expressions.writing import write
from hpcnav.job.checks.too_large import check_grid_size, check_size
from hpcnav.job.cues import cue_counts, cue_keys
from hpcnav.job.definition import (
    Definition,
    Values,
    axes_under,
    combinations,
    ends_of,
    expressions_of,
    form_of,
    sweepable_keys,
    unchosen,
)
from hpcnav.job.schema import limits, validate_values
from hpcnav.recording import PlaneTrack
from hpcnav.text import show
from hpcnav.theory.bump import solve_bump

_ROUNDING = 1e-12
_NETWORKS_CHECKED = 400  # a bump takes milliseconds to find


def check_job(job: Definition) -> None:
    """Refuse a job that cannot run, with the cheapest checks first."""
    check_grid_size(job)
    _check_ties(job)
    _check_pairs(job)
    _check_places(job)
    _check_expressions(job)
    check_size(job)
    if job.scheme == "euler" and job.equations is None:
        _check_euler(job)
    if form_of(job).network:
        if "field" in job.levels("model"):
            _check_field(job)
        _check_bumps(job)


def _check_ties(job: Definition) -> None:
    """All that lies between two good values is good, but for a count that is not whole."""
    for key in job.tied:
        table = sweepable_keys(job)[key]
        for slab in combinations(job, [key]):
            values = slab[key]
            rows = np.append(ends_of(values), np.argmax(np.floor(values) != values))
            suspects = {name: column[rows] for name, column in slab.items()}
            place = partial(_tie_at, job, key, suspects)
            validate_values(table, key, suspects[key].tolist(), place)


def _tie_at(job: Definition, key: str, values: Values, row: int) -> str:
    at = ", ".join(f"{name} = {show(x[row].item())}" for name, x in values.items() if name != key)
    tie = f'{sweepable_keys(job)[key]}.{key} = "{write(job.tied[key])}"'
    return f"{tie}, at {at}," if at else tie


def _check_pairs(job: Definition) -> None:
    if job.sampling == "sobol" and job.realizations > limits.SOBOL_POINTS:
        raise InputError(
            f'realizations must be at most {limits.SOBOL_POINTS:,} with sampling = "sobol", '
            f"got {job.realizations:,}: give fewer, which these points make up for"
        )
    if job.trajectories > job.realizations and "realizations" not in unchosen(job):
        raise InputError(
            f"output.trajectories must be at most realizations ({job.realizations}), "
            f"got {job.trajectories}"
        )
    if job.landmark_angles and job.levels("landmarks").any():
        raise InputError("cues.landmarks and cues.landmark_angles both place landmarks: keep one")
    if job.track is not None and isinstance(job.track, PlaneTrack) != (job.arena is not None):
        raise InputError(
            "the recorded path was read for another world, ring or plane: "
            "name its file in motion.recording.file, so that it is read again"
        )
    if job.track is not None and job.duration > job.track.time[-1] * (1 + _ROUNDING):
        raise InputError(
            f"duration must be at most the recording's {show(float(job.track.time[-1]))}, "
            f"got {show(job.duration)}: leave duration out to use the whole recording"
        )


def _check_places(job: Definition) -> None:
    places = job.landmark_places
    if job.arena is None or not places:
        return
    if len(places) > limits.LANDMARKS:
        raise InputError(
            f"cues.landmark_places has {len(places):,} places: give at most {limits.LANDMARKS:,}"
        )
    place, count = Counter(places).most_common(1)[0]
    if count > 1:
        raise InputError(f"cues.landmark_places repeats {list(place)}: give each place once")
    left, bottom, right, top = job.arena.bounds
    outside = job.arena.outside_by(*np.transpose(places)) > 1e-9 * (right - left + top - bottom)
    if outside.any():
        raise InputError(
            f"cues.landmark_places has {list(places[outside.argmax()])}, which is outside the "
            f"arena's walls: move it in; x goes from {left:g} to {right:g}, and y from "
            f"{bottom:g} to {top:g}"
        )


def _check_expressions(job: Definition) -> None:
    nodes = [node for expression in expressions_of(job) for node in walk(expression)]
    calls = sum(isinstance(node, Call) and node.function in language.COSTLY for node in nodes)
    if calls > language.MOST_COSTLY_CALLS:
        raise InputError(
            f"the job's expressions call functions such as sin and exp {calls:,} times, and the "
            f"limit is {language.MOST_COSTLY_CALLS:,}: name what is repeated, or make the model "
            "smaller"
        )
    if len(nodes) > language.MOST_NODES:
        raise InputError(
            f"the job's expressions have {len(nodes):,} numbers, names and operations, and the "
            f"limit is {language.MOST_NODES:,}: name what is repeated, or make the model smaller"
        )


def _check_euler(job: Definition) -> None:
    """Euler multiplies what decays at the rate k by 1 − k·dt in each step, so it needs k·dt < 2."""
    longest, cause = math.inf, ""
    for at in combinations(job, ("feedback", "strength", "decay", *cue_keys(job)), ends=True):
        continuous, cued = at["feedback"] == "continuous", sum(cue_counts(job, at).values()) > 0
        with np.errstate(divide="ignore", over="ignore"):
            by_strength = np.where(continuous, 2 / at["strength"], np.inf)
        by_decay = np.where(~continuous & (at["strength"] > 0) & cued, 2 * at["decay"], np.inf)
        for key, bound in (("strength", by_strength), ("decay", by_decay)):
            if bound.min() < longest:
                longest, cause = bound.min(), f"control.{key} = {show(at[key][bound.argmin()])}"
    if job.dt < longest:
        return
    raise InputError(
        f'scheme = "euler" is unstable at {cause} with dt = {show(job.dt)}: '
        f'set dt below {longest:.6g}, or use scheme = "midpoint"'
    )


def _check_field(job: Definition) -> None:
    if job.dt > limits.FIELD_DT:
        raise InputError(
            f'dt must be at most {limits.FIELD_DT} with network.model = "field", got {show(job.dt)}'
        )
    for at in combinations(job, ("model", "gain"), ends=True):
        gains = at["gain"][at["model"] == "field"]
        steep = gains[(gains > limits.FIELD_GAIN) & (gains < math.inf)]
        if steep.size:
            raise InputError(
                f'network.gain must be at most {limits.FIELD_GAIN} with network.model = "field", '
                f"got {show(steep[0])}: for a steeper rate use the step, gain = inf"
            )


def _check_bumps(job: Definition) -> None:
    for threshold, gain in _networks(job):
        try:
            solve_bump(threshold, gain, job.kernel)
        except InputError as error:
            keys = "network.threshold"
            keys += ", network.gain" * math.isfinite(gain)
            keys += ", network.kernel" * (job.kernel != {1: 1.0})
            raise InputError(f"{keys}: {error}") from None


def _networks(job: Definition) -> list[tuple[float, float]]:
    """Each threshold with its gain; or, of very many, an even choice that includes the extremes."""
    if set(axes_under(job, ["threshold"])) & set(axes_under(job, ["gain"])):
        pairs = np.empty(0, complex)  # which sort by their real part, and then by the other
        for at in combinations(job, ("threshold", "gain")):
            slab = at["threshold"].astype(complex)
            slab.imag = at["gain"]
            pairs = np.unique(np.append(pairs, slab))
            pairs = np.union1d(_spread(pairs, _NETWORKS_CHECKED), pairs[ends_of(pairs.imag)])
        return [(pair.real, pair.imag) for pair in pairs.tolist()]
    thresholds, gains = job.levels("threshold"), job.levels("gain")
    if len(thresholds) * len(gains) > _NETWORKS_CHECKED:
        side = math.isqrt(_NETWORKS_CHECKED)
        gains = _spread(gains, max(side, _NETWORKS_CHECKED // len(thresholds)))
        thresholds = _spread(thresholds, _NETWORKS_CHECKED // len(gains))
    return list(product(thresholds.tolist(), gains.tolist()))


def _spread(values: np.ndarray, most: int) -> np.ndarray:
    ranks = np.linspace(0, len(values) - 1, min(most, len(values))).round().astype(int)
    return np.sort(values)[ranks]
