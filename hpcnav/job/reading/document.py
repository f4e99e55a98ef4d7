"""From a file, a bundled name or a dict to plain nested tables, with keys in one spelling."""

import os
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

from hpcnav.errors import InputError, naming
from hpcnav.expressions.language import spell_name
from hpcnav.job.bundled import find_bundled
from hpcnav.job.reading.toml import parse_toml, without_typography
from hpcnav.job.schema import RECORDING, Tables, limits
from hpcnav.text import read_guessing, show

OWN_NAMES = (("parameters",), ("points",), ("points", "parameters"), ("output", "observe"))
_HDF5 = b"\x89HDF"
_DEEPEST = 8  # no key lies deeper than network.profile.cos.4


@dataclass(frozen=True)
class Document:
    tables: Tables
    label: str  # what messages call it
    folder: Path  # where the relative paths in it start


def read_document(source: object) -> Document:
    if isinstance(source, Mapping):
        with naming("job"):
            return Document(tidy(source), "job", Path.cwd())
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a job is a file, a bundled job's name or a dict, got {show(source)}")
    label = os.fsdecode(source)
    path = _locate(label)
    text, guessed = _read(path)
    with naming(label):
        if guessed:
            _refuse_guessed_names(text)
        return Document(parse(text), label, path.absolute().parent)


def parse(text: str) -> Tables:
    tables = tidy(parse_toml(text))
    if not tables:
        raise InputError("no keys are set: `hpcnav jobs quick` prints a job to start from")
    return tables


def spell(key: object, place: tuple[str, ...]) -> str:
    """A key in any letter case, with `-` or a space for `_`, as the schema spells it.

    The user's own names keep their case.
    """
    if place in OWN_NAMES:
        return spell_name(str(key).strip())
    return re.sub(r"(?<=[a-z])[- ](?=[a-z])", "_", str(key).strip().lower())


def tidy(given: Any, place: tuple[str, ...] = ()) -> Any:
    """A copy in plain Python types. Keys set to None are left out."""
    if len(place) > _DEEPEST:
        raise InputError(f"{'.'.join(place)} is nested too deeply to be a key of a job")
    if isinstance(given, BaseModel):  # such as another job's profile
        given = given.model_dump(exclude_unset=True)
    if place == ("points",):
        given = _as_columns(given)
    if isinstance(given, Mapping):
        return _tidy_table(given, place)
    if place[:2] == RECORDING:
        return given  # samples stay arrays
    if isinstance(given, np.generic):
        return given.item()
    if isinstance(given, list | tuple | range) or hasattr(given, "__array__"):
        return _tidy_list(given, place)
    return given


def _as_columns(given: Any) -> Any:
    """A DataFrame or an array with named fields is a table of columns."""
    if isinstance(given, np.ndarray):
        return {name: given[name] for name in given.dtype.names} if given.dtype.names else given
    return dict(given.items()) if hasattr(given, "columns") and hasattr(given, "items") else given


def _tidy_table(given: Mapping[Any, Any], place: tuple[str, ...]) -> Tables:
    table: Tables = {}
    for written, value in given.items():
        key = spell(written, place)
        if key in table:
            raise InputError(
                f"{'.'.join((*place, key))} is given twice, in two spellings: keep one"
            )
        if value is not None:
            table[key] = tidy(value, (*place, key))
    return table


def _tidy_list(given: Any, place: tuple[str, ...]) -> Any:
    if hasattr(given, "__array__"):
        given = np.asarray(given)
        if given.ndim == 0:
            return given.item()
    if len(given[: limits.AXIS_VALUES + 1]) > limits.AXIS_VALUES:
        raise InputError(
            f"{'.'.join(place)} has too many values: give at most {limits.AXIS_VALUES:,}"
        )
    if isinstance(given, np.ndarray):
        return given.tolist()
    return [value.item() if isinstance(value, np.generic) else value for value in given]


def _locate(name: str) -> Path:
    """A file of that name comes before a bundled job; a folder of that name does not."""
    if "\n" in name:
        raise InputError("a job's text cannot be given directly: save it, and name the file")
    path = Path(os.path.expanduser(name))  # noqa: PTH111 - Path.expanduser raises for ~nobody
    if os.path.isfile(path) or path.name != name:  # noqa: PTH113 - Path.is_file may raise
        return path
    try:
        return find_bundled(name)
    except InputError as error:
        raise InputError(f"there is no job file {name}, and {error}") from None


def _read(path: Path) -> tuple[str, bool]:
    """Results, which may be huge, are easily given in the place of their job."""
    start, size = b"", 0
    with suppress(OSError, ValueError):  # read_guessing reports these
        if path.is_file():
            with path.open("rb") as file:
                start, size = file.read(len(_HDF5)), path.stat().st_size
    if start == _HDF5:
        raise InputError(f"{path} is an HDF5 file: name a job file; `hpcnav info` reads archives")
    if size > limits.JOB_FILE_BYTES:
        raise InputError(f"{path} is too large to be a job file, at {size:,} bytes: check its name")
    return read_guessing(path)


def _refuse_guessed_names(text: str) -> None:
    """A Greek name in another code page would be read as other letters, and stored so."""
    if not re.search(r"(?im)^[^#\n]*\b(parameters|points|equations|observe)\s*[].=]", text):
        return
    for number, line in enumerate(text.split("\n"), 1):
        code = without_typography(line.partition("#")[0])
        if not code.isascii() and not re.match(r"\s*file\s*=", code):
            raise InputError(
                f"line {number} has letters that cannot be read for certain, as the file is not "
                f"Unicode: {line.strip()[:100]}\n  save it as UTF-8"
            )
