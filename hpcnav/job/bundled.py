"""The job files that ship with the package."""

import re
from pathlib import Path

from hpcnav.errors import InputError
from hpcnav.files import shipped
from hpcnav.text import did_you_mean


def bundled_jobs() -> dict[str, Path]:
    """Each job's file by its name, with fig2 before fig10."""
    paths = sorted(shipped("jobs").glob("*.toml"), key=lambda path: _natural(path.stem))
    return {path.stem: path for path in paths}


def find_bundled(name: str) -> Path:
    """The file of a job, named in any letter case, with or without `.toml`."""
    jobs, wanted = bundled_jobs(), name.lower().removesuffix(".toml")
    for known, path in jobs.items():
        if known.lower() == wanted:
            return path
    fix = f"{did_you_mean(wanted, jobs)} `hpcnav jobs` lists them".lstrip()
    raise InputError(f"no bundled job is called {name}: {fix}")


def listing() -> str:
    """Each job's name beside its first line, a comment that says what it computes."""
    titles = {
        name: path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")
        for name, path in bundled_jobs().items()
    }
    width = max(map(len, titles))
    return "".join(f"{name:<{width}}  {title}\n" for name, title in titles.items())


def _natural(name: str) -> list[int | str]:
    return [int(part) if part.isdigit() else part.lower() for part in re.split(r"(\d+)", name)]
