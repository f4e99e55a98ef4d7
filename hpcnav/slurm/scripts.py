"""The batch scripts of a submission, from the templates in slurm/."""

import os
import re
import shlex
import sys
from dataclasses import dataclass
from pathlib import Path

import jinja2

from hpcnav.files import shipped
from hpcnav.slurm.profile import Profile
from hpcnav.slurm.walltime import as_limit

# The templates of each mode. Each job waits for the one before it.
MODES = {"array": ("array", "merge"), "mpi": ("mpi",), "dask": ("dask",)}


@dataclass(frozen=True)
class Plan:
    """What to ask SLURM for."""

    output: Path  # absolute
    mode: str
    tasks: int
    kernel: str
    profile: Profile
    merge_cpus: int  # of the job that follows an array

    @property
    def folder(self) -> Path:
        """For each job, its script ID.sh and its log ID.log."""
        return self.output.with_name(f"{self.output.name}.slurm")

    @property
    def margin(self) -> int:
        """Seconds before the time limit at which to save. A short limit must leave time to work."""
        return min(self.profile.margin, 60 * self.profile.time // 4)


@dataclass(frozen=True)
class Script:
    kind: str
    text: str
    log: str  # as sbatch's --output

    def command(self, after: str | None) -> list[str]:
        """A path may hold what no directive can, so the log is named here."""
        # Not afterok, which never fires after a failed task. The disk shows what is complete.
        waiting = [f"--dependency=afterany:{after}"] if after else ["--hold"]
        return ["sbatch", "--parsable", *waiting, f"--output={self.log}"]


def scripts_for(plan: Plan) -> list[Script]:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(shipped("slurm")),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    templates.filters |= {"word": word, "option": option}
    stem = re.sub(r"[^\w.-]+", "_", plan.output.stem, flags=re.ASCII)[:40]
    values = vars(plan) | {
        "folder": plan.folder,
        "python": sys.executable,
        "time": as_limit(plan.profile.time),
        "margin": plan.margin,
        "grace": plan.margin // 2,
    }
    return [
        Script(
            kind,
            templates.get_template(f"{kind}.sh.j2").render(values, name=f"hpcnav-{kind}-{stem}"),
            _log_pattern(plan.folder, "%A_%a" if kind == "array" else "%j"),
        )
        for kind in MODES[plan.mode]
    ]


def word(value: str | Path) -> str:
    """One word of bash, on one line of ASCII: sbatch reads lines, and knows nothing of quotes."""
    text = os.fspath(value)
    if text.isascii() and text.isprintable():
        return shlex.quote(text)
    plain = re.compile(rb"[^\w ./-]")
    return "$'" + plain.sub(lambda byte: b"\\x%02x" % byte[0][0], os.fsencode(text)).decode() + "'"


def option(text: str) -> str:
    """A value in a directive, where quotes, backslashes, spaces and # have a meaning."""
    if re.fullmatch(r"[\w.,:@/+-]+", text):
        return text
    return '"' + re.sub(r'(["\\])', r"\\\1", text) + '"'


def _log_pattern(folder: Path, name: str) -> str:
    """SLURM expands % in the whole path and drops every backslash.

    The script opens its log as well, so with a backslash only SLURM's own remarks are lost.
    """
    if "\\" in str(folder):
        return os.devnull
    return f"{str(folder).replace('%', '%%')}/{name}.log"
