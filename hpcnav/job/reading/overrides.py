"""Changes to a job that are given as `table.key=value`."""

import os
import re
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from hpcnav.errors import InputError
from hpcnav.job.reading.document import spell, tidy
from hpcnav.job.reading.toml import quote_keys, without_typography
from hpcnav.job.schema import RECORDING, Tables

# A shell strips the quotes from ["reduced", "field"].
_BARE_WORD = re.compile(r"(?<=[\[,=])\s*([A-Za-z]\w*)\s*(?=[,\]}])")


def apply_overrides(tables: Tables, overrides: Sequence[str]) -> list[tuple[str, ...]]:
    """Set each key in turn, and list them. One that was there keeps its place among the axes."""
    places = []
    for override in [overrides] if isinstance(overrides, str) else overrides:
        name, equals, text = without_typography(str(override)).partition("=")
        place: tuple[str, ...] = ()
        for part in name.split("."):
            place += (spell(part, place),)
        if not (equals and text.strip() and all(place)):
            raise InputError(
                f"cannot set {override}: write table.key=value, as in control.strength=2"
            )
        table = tables
        for key in place[:-1]:
            if not isinstance(table.get(key), dict):
                table[key] = {}
            table = table[key]
        places.append(place)
        if place == ("points", "file"):
            table.clear()
        if place in ((*RECORDING, "file"), ("points", "file")):
            table["file"] = _typed_path(override.partition("=")[2])
        else:
            table[place[-1]] = tidy(_parse_value(text.strip(), override), place)
    return places


def _typed_path(text: str) -> str:
    """A path on the command line starts from the working folder, not from the job's."""
    return str(Path.cwd() / os.path.expanduser(text.strip().strip("\"'")))  # noqa: PTH111


def _parse_value(text: str, override: str) -> Any:
    """A TOML value, or else the text itself, so that words need no quotes."""
    for attempt in (text, quote_keys(text), quote_keys(_BARE_WORD.sub(r'"\1"', text))):
        try:
            return tomllib.loads(f"value = {attempt}")["value"]
        except (ValueError, RecursionError):
            continue
    if text[0] in "[{":
        raise InputError(
            f"cannot set {override}: write a list as [1, 2] and a range as "
            "{from=1, to=2, count=5}, with an expression inside either in double quotes, "
            "and put the whole setting in quotes for the shell"
        )
    return text
