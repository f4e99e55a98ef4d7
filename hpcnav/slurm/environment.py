"""The environment for SLURM's commands. Its variables would override a script's directives."""

import os
import re
import shlex

# Inside a job, these are the user's or the site's settings. The other SLURM_ variables describe
# that job, and would leak into ours: its CPU binding, memory, task count and restart count.
_SETTINGS = re.compile(r"SLURM_(CONF|CONF_SERVER|CLUSTERS|JWT|ACCOUNT|QOS|MPI_TYPE|HINT)")
_OF_A_JOB = ("SLURM_", "SLURMD_", "SRUN_", "PMI_", "PMIX_", "OMPI_COMM_WORLD_")
_FILTERS = ("SQUEUE_", "SCANCEL_")
_NEVER = {f"SBATCH_{name}" for name in ("ARRAY_INX", "ERROR", "NO_REQUEUE", "REQUEUE", "WAIT")}

# The variables that meet an option, where there is more to it than SBATCH_ and the option's name.
_MEMORY = "SBATCH_MEM_PER_NODE SBATCH_MEM_PER_CPU SBATCH_MEM_PER_GPU"  # each excludes the others
_VARIABLES = {
    "bb": "SBATCH_BURST_BUFFER",
    "clusters": "SBATCH_CLUSTERS SLURM_CLUSTERS",
    "cpu-freq": "SBATCH_CPU_FREQ_REQ",
    "cpus-per-task": "SBATCH_CPUS_PER_GPU",  # which excludes it
    "hint": "SBATCH_HINT SLURM_HINT",
    "mem": _MEMORY,
    "mem-per-cpu": _MEMORY,
    "mem-per-gpu": _MEMORY,
    "switches": "SBATCH_REQ_SWITCH SBATCH_WAIT4SWITCH",
    "time": "SBATCH_TIMELIMIT",
}
# The short options that have a variable.
_LETTERS = {
    "A": "account",
    "C": "constraint",
    "G": "gpus",
    "J": "job-name",
    "M": "clusters",
    "O": "overcommit",
    "S": "core-spec",
    "i": "input",
    "k": "no-kill",
    "m": "distribution",
    "p": "partition",
    "q": "qos",
}


def options_in(script: str) -> dict[str, str]:
    """The options of a script's directives by their long names, with their values."""
    lines = re.findall(r"^#SBATCH (.*)", script, re.MULTILINE)
    words = [word for line in lines for word in shlex.split(line, comments=True)]
    options = {}
    for word, following in zip(words, [*words[1:], ""], strict=False):
        if word.startswith("--"):
            name, _, value = word[2:].partition("=")
        elif word.startswith("-"):
            name, value = _LETTERS.get(word[1:2], word), word[2:]
        else:
            continue
        options[_in_full(name)] = value or ("" if following.startswith("-") else following)
    return options


def environment(script: str = "") -> dict[str, str]:
    """Ours, less what would override a script's directives, filter squeue, or leak from a job."""
    overriding = set(_NEVER)
    for option in options_in(script):
        usual = f"SBATCH_{option.upper().replace('-', '_')}"
        overriding |= {usual, *_VARIABLES.get(option, "").split()}
    unwanted = _FILTERS + (_OF_A_JOB if "SLURM_JOB_ID" in os.environ else ())
    return {
        name: value
        for name, value in os.environ.items()
        if name not in overriding and (_SETTINGS.fullmatch(name) or not name.startswith(unwanted))
    }


def clusters_for(script: str) -> str | None:
    """The clusters among which sbatch is told to choose, if any."""
    chosen = os.environ.get("SBATCH_CLUSTERS") or os.environ.get("SLURM_CLUSTERS")
    return options_in(script).get("clusters") or chosen


def _in_full(name: str) -> str:
    """sbatch takes the beginning of a name for the whole, as in --part."""
    known = {*_VARIABLES, *_LETTERS.values(), "comment", "exclusive", "export", "reservation"}
    longer = [option for option in known if option.startswith(name)]
    return longer[0] if len(longer) == 1 else name
