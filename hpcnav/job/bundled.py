"""The job files that ship with the package."""

import re
from pathlib import Path

from hpcnav.errors import InputError
from hpcnav.files import shipped
from hpcnav.text import nearest


def bundled_jobs() -> dict[str, Path]:
    """Each job's file by its name, with fig2 before fig10."""
    paths = sorted(shipped("jobs").glob("*.toml"), key=lambda path: _natural(path.stem))
    return {path.stem: path for path in paths}


def find_bundled(name: str) -> Path:
    """The file of a job, named in any letter case, with or without `.toml`."""
    jobs = {known.lower(): path for known, path in bundled_jobs().items()}
    wanted = name.lower().removesuffix(".toml")
    if wanted in jobs:
        return jobs[wanted]
    close = [known for known in jobs if wanted and known.startswith(wanted)]
    close = close or list(filter(None, [nearest(wanted, jobs)]))
    guess = f"did you mean {' or '.join(jobs[known].stem for known in close)}? " if close else ""
    raise InputError(f"no bundled job is called {name}: {guess}`hpcnav jobs` lists them")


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
