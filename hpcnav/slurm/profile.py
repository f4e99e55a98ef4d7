"""A site profile: what one cluster needs in every batch script."""

import os
import re
import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from hpcnav.errors import InputError, naming
from hpcnav.files import shipped
from hpcnav.job.reading.document import tidy
from hpcnav.job.reading.toml import parse_toml
from hpcnav.job.schema import validate
from hpcnav.job.schema.values import Schema, Whole
from hpcnav.slurm.walltime import minutes_in
from hpcnav.text import did_you_mean, read_text, show

# The srun plugin that starts each flavour of MPI.
PLUGINS = {"mpich": "pmi2", "openmpi": "pmix"}

# The sbatch options that `submit` depends on, and what to do in their place.
_TAKEN = {
    "--array -a --ntasks -n": "use `hpcnav submit --tasks`",
    "--cpus-per-task -c": "use the key cpus_per_task",
    "--time -t": "use the key time",
    "--signal": "use the key margin",
    "--no-requeue": "set requeues = 0",
    "--wait -W": "use `hpcnav submit --wait`",
    "--test-only": "use `hpcnav submit --dry-run`",
    "--output -o --error -e --open-mode": "leave it out; logs go to OUT.h5.slurm",
    "--hold -H --wrap --quiet -Q": "leave it out",
}
_OTHER_NAMES = {
    "partition": "queue",
    "account": "project allocation",
    "time": "walltime time_limit",
    "cpus_per_task": "cpus cores threads",
    "memory_per_cpu": "mem memory",
    "mpi": "mpi_flavour mpi_flavor",
    "sbatch": "extra extra_sbatch directives",
}


def _line(given: Any) -> str:
    """One line of text. An account may be a number."""
    if isinstance(given, bool) or not isinstance(given, str | int):
        raise ValueError(f"must be text in quotes, got {show(given)}")
    text = str(given).strip()
    if not text.isprintable():
        raise ValueError(f"must be one line of visible text, got {text!r}")
    return text


def _listed(given: Any) -> list[str]:
    """A list of texts, or one text with an entry on each line."""
    entries = given.splitlines() if isinstance(given, str) else given
    if not isinstance(entries, list) or not all(isinstance(entry, str) for entry in entries):
        raise ValueError(f'must be a list of texts, as in ["a", "b"], got {show(given)}')
    return [entry.strip() for entry in entries if entry.strip()]


def _commands(given: Any) -> list[str]:
    """One text is one piece of shell, since an `if` may span its lines."""
    return _listed([given] if isinstance(given, str) else given)


def _modules(given: Any) -> list[str]:
    return " ".join(_listed(given)).split()


def _memory(given: Any) -> str:
    found = re.fullmatch(r"([1-9]\d*) ?([MGT])I?B?", str(given).strip().upper())
    if not found:
        raise ValueError(f'must be a whole size with a unit, as in "2G", got {show(given)}')
    return found[1] + found[2]


def _plugin(given: Any) -> str:
    name = _line(given).lower().replace(" ", "")
    if name not in PLUGINS and not re.fullmatch(r"pmi2|pmix(_v\d+)?|cray_shasta|none", name):
        raise ValueError(
            'must be "mpich" (also for Intel MPI and MVAPICH), "openmpi", or a name from '
            f"`srun --mpi=list`, got {show(given)}"
        )
    return PLUGINS.get(name, name)


def _directives(lines: list[str]) -> list[str]:
    lines = [_line(line.removeprefix("#SBATCH").replace("\t", " ")) for line in lines]
    for line in lines:
        try:
            words = shlex.split(line, comments=True)
        except ValueError:
            raise ValueError(f"has a quote that is not closed: {line}") from None
        if not line.startswith("-"):
            raise ValueError(f'must hold options, as in "--qos=long", got {show(line)}')
        for word in words:
            option = word.partition("=")[0] if word.startswith("--") else word[:2]
            for options, fix in _TAKEN.items():
                if option in options.split():
                    raise ValueError(f"cannot hold {option}, which submit sets itself: {fix}")
    return lines


Name = Annotated[str, BeforeValidator(_line)]


class Profile(Schema):
    partition: Name | None = None
    account: Name | None = None
    time: Annotated[int, BeforeValidator(minutes_in)] = 60  # minutes
    cpus_per_task: Annotated[Whole, Field(ge=1, le=4096)] = 1
    memory_per_cpu: Annotated[str, BeforeValidator(_memory)] | None = None
    setup: Annotated[Sequence[str], BeforeValidator(_commands)] = ()
    modules: Annotated[Sequence[str], BeforeValidator(_modules)] = ()
    mpi: Annotated[str, BeforeValidator(_plugin)] | None = None  # srun's plugin
    interface: Name | None = None
    requeues: Annotated[Whole, Field(ge=0, le=1000)] = 10
    margin: Annotated[Whole, Field(ge=10, le=65535)] = 120  # seconds; sbatch takes no more
    sbatch: Annotated[Sequence[str], BeforeValidator(_listed), AfterValidator(_directives)] = ()


def load_profile(source: str | None) -> Profile:
    """Read a file, or a bundled profile by its name. With neither, every key has its default."""
    if source is None:
        return Profile()
    text = read_text(_locate(source))
    with naming(source):
        keys = tidy(parse_toml(text))
        for key, value in keys.items():
            if key not in Profile.model_fields:
                raise InputError(f"unknown key {key}: {_suggest(key, value)}")
        return validate(Profile, keys)


def _locate(source: str) -> Path:
    path = Path(os.path.expanduser(source))  # noqa: PTH111 - Path.expanduser raises for ~nobody
    bundled = {file.stem: file for file in shipped("slurm").glob("*.toml")}
    if os.path.exists(path):  # noqa: PTH110 - Path.exists may raise
        return path
    if source in bundled:
        return bundled[source]
    raise InputError(f"there is no profile {source}: start from a copy of {bundled['example']}")


def _suggest(key: str, value: object) -> str:
    keys = list(Profile.model_fields)
    if isinstance(value, dict):
        return f"a profile has no [tables], only the keys {', '.join(keys)}"
    meant = next((name for name, others in _OTHER_NAMES.items() if key in others.split()), key)
    return did_you_mean(meant, keys) or (
        f"the keys are {', '.join(keys)}; give any other option of sbatch as in "
        f'sbatch = ["--{key.replace("_", "-")}=..."]'
    )
