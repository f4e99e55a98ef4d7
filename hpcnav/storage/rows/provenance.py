"""The record of which software and machines computed an archive."""

import json
from collections.abc import Iterable
from typing import Any

Contributor = dict[str, Any]


def combine(contributors: Iterable[Contributor]) -> list[Contributor]:
    """Join the entries that differ only in their hosts and date. The latest date is kept."""
    joined: dict[str, Contributor] = {}
    hosts: dict[str, set[str]] = {}
    for entry in sorted(contributors, key=lambda entry: entry["date"]):
        kind = json.dumps(entry | {"hosts": None, "date": None}, sort_keys=True)
        joined[kind] = entry
        hosts.setdefault(kind, set()).update(entry["hosts"])
    return [entry | {"hosts": sorted(hosts[kind])} for kind, entry in joined.items()]


def other_rounding(contributors: list[Contributor], kernel: str, rounding: int) -> list[str]:
    """Warnings for a run whose last bits may differ from those of the stored results."""
    warnings = [
        f"stored results come from the {other} kernel, which agrees with the {kernel} kernel "
        "closely but not to the last bit"
        for other in sorted({entry["kernel"] for entry in contributors} - {kernel})
    ]
    if any(entry.get("rounding", 1) != rounding for entry in contributors):
        warnings.append(
            "stored results come from another version of hpcnav, which has the same draws and "
            "agrees with this one closely but not to the last bit"
        )
    return warnings
