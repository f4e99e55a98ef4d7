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
