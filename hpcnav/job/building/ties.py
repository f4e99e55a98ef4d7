"""Tied keys: expressions of the other sweepable keys and parameters."""

from collections.abc import Collection, Mapping
from graphlib import CycleError, TopologicalSorter

from hpcnav.errors import InputError
from hpcnav.expressions.checking import Scope, read_expression
from hpcnav.expressions.tokens import Text
from hpcnav.expressions.tree import Expression, names_in
from hpcnav.job.schema import CHOICES
from hpcnav.job.schema.axes import Tie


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
