"""What was released keeps working: names, arguments, commands, flags, job keys and profile keys.

public_interface.json describes commit f3e96c9. Additions pass; removals and changes of meaning
fail. Run as a script, this file prints the description of whichever hpcnav is installed.
"""

import inspect
import json
import math
import os
import re
import tempfile
import tomllib
from importlib import import_module, metadata
from pathlib import Path

import pytest
import typer

import hpcnav

RECORD = Path(__file__).with_name("public_interface.json")
MODULES = ("hpcnav", "hpcnav.theory", "hpcnav_analysis")

# Between them, these use every key and every choice. Each sweepable key is an axis once.
JOBS = {
    "defaults": "seed = 0",
    "axes": """
        [network]
        model = ["reduced", "field"]
        threshold = [0, 0.1]
        gain = [20, inf]
        heterogeneity = { from = 0, to = 0.2, count = 3 }
        harmonics = [2, 3]
        asymmetry = [0.01]
        noise = [0.02]
        [motion]
        velocity = [0.15]
        [control]
        feedback = ["discrete", "continuous"]
        strength = [0.5]
        decay = { from = 0.1, to = 10, count = 3, log = true }
        wrap = [false, true]
        [cues]
        interval = [2, inf]
        rate = [0.5]
        landmarks = [4]
        refractory = [1]
        cue_noise = [0.03]
        miss_probability = [0.25]
    """,
    "settings": """
        realizations = 300
        seed = 7
        duration = 12
        dt = 0.1
        scheme = "euler"
        [network]
        profile = { cos = { 4 = 1.0 }, sin = { 1 = 0.5 }, random = true }
        kernel = { 0 = -0.1, 1 = 1.0, 2 = 0.1 }
        noise_correlation = { 0 = 0.5, 1 = 1.0 }
        [cues]
        landmark_angles = [0.5, 2]
        cue_times = { from = 1, to = 3, count = 3 }
        [output]
        times = 7
        trajectories = 2
        samples = false
    """,
    "positions": """
        [motion.recording]
        file = "table.csv"
        time = "clock"
        time_unit = "ms"
        seconds_per_unit = 2
        x = "east"
        y = 3
        center = [1, 2]
        likelihood = "sure"
        min_likelihood = 0.2
        start = 500
        stop = 8000
        max_gap = 2
        max_speed = 15
        drop_jumps = true
        ring_tolerance = 0.3
    """,
    "angles": """
        [motion.recording]
        file = "table.csv"
        angle = "bearing"
        angle_unit = "deg"
        frame_rate = 5
        lines = [1, 51]
        blank_rows = "skip"
    """,
    "poses": """
        [motion.recording]
        file = "poses.csv"
        frame_rate = 10
        individual = "rat2"
        body_part = "nose"
    """,
}

# Each key of a site profile, and what it puts in a batch script.
PROFILE = {
    'partition = "long"': "#SBATCH --partition=long",
    'account = "lab7"': "#SBATCH --account=lab7",
    'time = "3:00:00"': "#SBATCH --time=03:00:00",
    "cpus_per_task = 6": "#SBATCH --cpus-per-task=6",
    'memory_per_cpu = "3G"': "#SBATCH --mem-per-cpu=3G",
    'setup = ["source site.sh"]': "source site.sh",
    'modules = ["gcc/13"]': "module load gcc/13",
    'mpi = "openmpi"': "pmix",
    'interface = "ib3"': "ib3",
    "requeues = 0": "#SBATCH --no-requeue",
    "margin = 77": "USR1@77",
    'sbatch = ["--qos=high"]': "#SBATCH --qos=high",
}


def names():
    """Each public name, and each public member of a class, with its arguments if it has any."""
    found = {}
    for module in map(import_module, MODULES):
        for name in module.__all__:
            value, place = getattr(module, name), f"{module.__name__}.{name}"
            if not inspect.isclass(value):
                found[place] = arguments_of(value)
            elif issubclass(value, Exception):
                found[place] = {"bases": [base.__name__ for base in value.__mro__[1:-1]]}
            else:
                instance = hpcnav.Job.load("quick") if value is hpcnav.Job else value
                members = (member for member in dir(instance) if not member.startswith("_"))
                found |= {f"{place}.{m}": arguments_of(getattr(instance, m)) for m in members}
    return found


def arguments_of(value):
    if not inspect.isroutine(value):
        return {}
    described = {}
    for place, (name, argument) in enumerate(inspect.signature(value).parameters.items()):
        if argument.kind in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD):
            described["**" if argument.kind is argument.VAR_KEYWORD else "*"] = {}
            continue
        required = argument.default is argument.empty
        facts = {"required": True} if required else {"default": repr(argument.default)}
        if argument.kind is not argument.KEYWORD_ONLY:
            facts["place"] = place
        if argument.kind is not argument.POSITIONAL_ONLY:
            facts["by_name"] = True
        described[name if "by_name" in facts else f"#{place}"] = facts
    return {"arguments": described}


def commands(command=None, words="hpcnav"):
    """The hidden ones too: a job that waits in a queue through an upgrade calls them."""
    if command is None:
        entry = metadata.entry_points(group="console_scripts")["hpcnav"]
        command = typer.main.get_command(import_module(entry.module).app)
    described = {}
    places = [option for option in command.params if option.param_type_name == "argument"]
    for option in command.params:
        facts = {"required": True} if option.required else {"default": str(option.default)}
        if getattr(option, "is_flag", False):
            facts["flag"] = True
        if option.multiple or option.nargs == -1:
            facts["repeats"] = True
        name = f"#{places.index(option)}" if option in places else None
        described |= dict.fromkeys([name] if name else option.opts, facts)
    found = {words: {"arguments": described}}
    for name, inner in getattr(command, "commands", {}).items():
        found |= commands(inner, f"{words} {name}")
    return found


def jobs():
    """What each of JOBS means: its tables with their defaults, its grid, and its path."""
    found = {}
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        write_recordings(folder)
        for name, text in JOBS.items():
            (folder / "job.toml").write_text(text)
            job = hpcnav.Job.load(folder / "job.toml")
            tables = tomllib.loads(job.to_toml())
            tables["motion"].get("recording", {}).pop("file", None)
            facts = {"tables": tables, "order": " ".join(job.axes), "fixed": dict(job.fixed)}
            facts["axes"] = {key: axis.tolist() for key, axis in job.axes.items()}
            if job.track is not None:
                time, angle = job.track.time, job.track.angle
                facts["path"] = {
                    "samples": len(time),
                    "end": time[-1],
                    "turn": angle[-1] - angle[0],
                }
            found[name] = in_text(facts)
    return found


def write_recordings(folder):
    table, poses = ["clock,east,north,sure,bearing"], ["scorer" + ",net" * 12]
    poses += ["individuals" + ",rat1" * 6 + ",rat2" * 6]
    poses += ["bodyparts" + (",tail" * 3 + ",nose" * 3) * 2, "coords" + ",x,y,likelihood" * 4]
    for frame in range(100):
        x, y = math.cos(frame / 10), math.sin(frame / 10)
        table.append(f"{100 * frame},{1 + x},{2 + y},{0.1 if frame == 30 else 0.4},{7 * frame}")
        poses.append(f"{frame}" + f",{x},{y},1" * 3 + f",{x},{-y},1")
    (folder / "table.csv").write_text("\n".join(table))
    (folder / "poses.csv").write_text("\n".join(poses))


def in_text(value):
    """Values as text, since JSON has no inf, and to nine digits."""
    if isinstance(value, dict):
        return {key: in_text(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return ", ".join(map(in_text, value))
    return f"{value:.9g}" if isinstance(value, float) else str(value)


def breaks(released, today, place):
    """Each way in which something that worked with the release would not work today."""
    if isinstance(released, list):
        yield from (f"{place} lacks {item}" for item in released if item not in today)
    elif not isinstance(released, dict) or not isinstance(today, dict):
        if released != today:
            yield f"{place} was {released}, and is {today}"
    else:
        for key, value in released.items():
            if key in today:
                yield from breaks(value, today[key], f"{place}: {key}")
            elif key != "required":
                yield f"{place}: {key} is gone"
        for key in today.keys() - released.keys():
            if key == "flag":
                yield f"{place} no longer takes a value"
            elif isinstance(today[key], dict) and today[key].get("required"):
                yield f"{place}: {key} is new, and required"


PARTS = {"names": names, "commands": commands, "jobs": jobs}


@pytest.mark.parametrize("part", PARTS)
def test_all_that_was_released_is_still_there(part):
    found = list(breaks(json.loads(RECORD.read_text())[part], PARTS[part](), part))
    assert not found, "\n".join(found)


@pytest.mark.parametrize(
    ("command", "choices"),
    [
        ("plot", "surface curves trajectories"),
        ("run", "local dask mpi compiled numpy"),
        ("submit", "array mpi dask compiled numpy"),
    ],
)
def test_every_choice_of_an_option_is_still_offered(command, choices, cli):
    offered = re.findall(r"\w+(?=\|)|(?<=\|)\w+", cli(command, "--help").stdout)
    assert set(choices.split()) <= set(offered)


def test_every_key_of_a_site_profile_still_acts(cli, tmp_path):
    (tmp_path / "site.toml").write_text("\n".join(PROFILE))
    words = ("submit", "quick", "-o", "out.h5", "--profile", "site.toml", "--dry-run", "--mode")
    no_slurm = {"PATH": os.fspath(tmp_path)}
    scripts = [cli(*words, mode, cwd=tmp_path, env=no_slurm) for mode in ("mpi", "dask")]
    assert [done.returncode for done in scripts] == [0, 0], scripts
    for key, effect in PROFILE.items():
        assert any(effect in done.stdout for done in scripts), key


@pytest.mark.parametrize(
    ("changed", "passes"),
    [
        (lambda job, seed=0, more=1, *, wrap=False, most=2: 0, True),
        (lambda job=None, seed=0, wrap=False: 0, True),
        (lambda job, seed=0: 0, False),
        (lambda job, seed=1, *, wrap=False: 0, False),
        (lambda job, seed, *, wrap=False: 0, False),
        (lambda job, *, seed=0, wrap=False: 0, False),
        (lambda job, /, seed=0, *, wrap=False: 0, False),
        (lambda source, seed=0, *, wrap=False: 0, False),
        (lambda job, more=1, seed=0, *, wrap=False: 0, False),
        (lambda job, seed=0, *, wrap=False, more: 0, False),
    ],
)
def test_the_comparison_tells_an_addition_from_a_break(changed, passes):
    released = arguments_of(lambda job, seed=0, *, wrap=False: 0)
    assert (not list(breaks(released, arguments_of(changed), "f"))) == passes


if __name__ == "__main__":
    text = json.dumps({part: describe() for part, describe in PARTS.items()}, indent=1)
    # The innermost tables go on one line each.
    print(re.sub(r"\{[^{}]*\}", lambda table: " ".join(table[0].split()), text))
