"""Tied keys: expressions of the other sweepable keys and parameters."""

from collections.abc import Collection, Mapping
from graphlib import CycleError, TopologicalSorter

import numpy as np

from hpcnav.errors import InputError
from hpcnav.expressions.checking import Scope, read_expression
from hpcnav.expressions.evaluating import evaluate
from hpcnav.expressions.tokens import Text
from hpcnav.expressions.tree import Expression, names_in
from hpcnav.job.axes import Tie
from hpcnav.job.schema import CHOICES, COUNTS


def read_ties(
    ties: Mapping[str, Tie], table_of: Mapping[str, str], other_keys: Collection[str]
) -> dict[str, Expression]:
    """The expressions, each after those that it reads."""
    numeric = [
        key for key, table in table_of.items() if table == "parameters" or key not in CHOICES
    ]
    reason = "is no numeric sweepable key, so no key can be tied to it: use a parameter"
    scope = Scope(dict.fromkeys(numeric, "a key"), dict.fromkeys([*other_keys, "t"], reason))
    tied = {
        key: read_expression(Text(f"{table_of[key]}.{key}", tie.text), scope)
        for key, tie in ties.items()
    }
    reads = {key: sorted(names_in(tied[key]) & tied.keys()) for key in tied}
    try:
        return {key: tied[key] for key in TopologicalSorter(reads).static_order()}
    except CycleError as error:
        first, *rest = (f"{table_of[key]}.{key}" for key in reversed(error.args[1]))
        raise InputError(
            f"tied keys go round in a cycle, as {first} reads {', which reads '.join(rest)}: "
            "give one of them a value or an axis"
        ) from None


def tied_values(expression: Expression, values: Mapping[str, np.ndarray], count: int) -> np.ndarray:
    """At `count` points.

    numpy may round otherwise on scalars and on strided arrays. It gets neither here, so the bits
    at a point do not depend on which points come with it, or on which keys are axes.
    """
    names = {name: np.array(values[name], dtype=float) for name in names_in(expression)}
    with np.errstate(all="ignore"):  # the job's checks refuse what is impossible
        return evaluate(expression, names) + np.zeros(count)  # −0.0 becomes 0.0


def as_key(key: str, table: str, values: np.ndarray) -> np.ndarray:
    """Counts as integers, if all are whole up to rounding, as 0.1 * 30 is."""
    if table == "parameters" or key not in COUNTS:
        return values
    whole = np.rint(values)
    with np.errstate(invalid="ignore"):
        is_whole = (abs(values - whole) <= 1e-9) & (abs(whole) < 2**53)
    return whole.astype(int) if is_whole.all() else np.where(is_whole, whole, values)
