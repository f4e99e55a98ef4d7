"""A job has one source of truth: what is stored is what is computed."""

import copy
import pickle
from dataclasses import replace

import numpy as np
import pytest

from hpcnav import InputError, Job
from hpcnav.arena import Arena
from hpcnav.job import Histogram, restore_job
from hpcnav.recording import Track

PAPER = {
    "cues": {"interval": [1, 2]},
    "network": {"noise": 0.1, "profile": {"cos": {2: 1}}},
    "control": {"strength": {"from": 0, "to": 1, "count": 3}},
}
PLANE = {
    "parameters": {"σ": [1, 2], "k": 1},
    "equations": {"start": "a = 0  # mine", "flow": "da/dt = σ * xi", "error": "k * a"},
    "motion": {"wander": 0.1, "arena": {"size": [1, 1]}},
    "output": {"observe": {"a": "a"}, "cell": {"rate": "a"}},
}
OTHER = Job.load(PLANE, ["equations.start=a = 0 < rand() < 0.5", "output.observe.b=-a**2"])


def stored(job):
    return restore_job(job.to_toml(), job.track)


@pytest.mark.parametrize(
    ("tables", "changes", "override"),
    [
        (PAPER, {"seed": 5}, "seed=5"),
        (PAPER, {"realizations": np.int64(7)}, "realizations=7"),
        (PAPER, {"duration": 3}, "duration=3"),
        (PAPER, {"scheme": "euler"}, "scheme=euler"),
        (PAPER, {"times": 5}, "output.times=5"),
        (PAPER, {"samples": False}, "output.samples=false"),
        (PAPER, {"kernel": {1: 2.0}}, "network.kernel={1=2}"),
        (PAPER, {"cue_times": np.array([1.0, 2.0])}, "cues.cue_times=[1,2]"),
        (PAPER, {"lost": 1.0}, "output.lost=1"),
        (PAPER, {"histogram": Histogram(0, 1, 2)}, "output.histogram={from=0,to=1,count=2}"),
        (PLANE, {"seed": 5}, "seed=5"),
        (PLANE, {"arena": Arena.circle(2, (1, 0))}, "motion.arena={radius=2,center=[1,0]}"),
        (PLANE, {"landmark_places": ((0.5, 0.5),)}, "cues.landmark_places=[0.5,0.5]"),
        (PLANE, {"equations": OTHER.equations}, "equations.start=a = 0 < rand() < 0.5"),
        (PLANE, {"observe": OTHER.observe}, "output.observe.b=-a**2"),
    ],
)
def test_a_replaced_field_is_computed_and_stored(tables, changes, override):
    job = Job.load(tables)
    changed = replace(job, **changes)
    assert changed == stored(changed) == Job.load(job, [override]) != job
    assert job == stored(job) == Job.load(tables)


def test_what_is_not_replaced_keeps_its_text():
    for job in map(Job.load, (PAPER, PLANE)):
        assert replace(job, seed=5).to_toml() == job.to_toml().replace("seed = 0", "seed = 5")


def test_a_replaced_grid():
    job = Job.load(PAPER)
    noisier = replace(job, fixed=job.fixed | {"noise": 0.5, "wander": 1})
    assert stored(noisier) == Job.load(job, ["network.noise=0.5", "motion.wander=1"])
    axes = {"strength": job.axes["strength"], "decay": np.array([1, 2]), "interval": [3]}
    swept = replace(job, axes=axes)
    assert list(stored(swept).axes) == list(axes)
    assert swept.values([5])["decay"].tolist() == [2] and "decay" not in swept.fixed


def test_a_replaced_track_is_not_credited_to_a_file(tmp_path):
    (tmp_path / "run.csv").write_text("".join(f"{t},{t / 2}\n" for t in range(50)))
    recording = {"file": str(tmp_path / "run.csv"), "time": 1, "angle": 2, "angle_unit": "rad"}
    job = Job.load({"motion": {"recording": recording}})
    assert "run.csv" in replace(job, seed=1).to_toml()
    back = Track(job.track.time, -job.track.angle)
    changed = replace(job, track=back)
    assert "run.csv" not in changed.to_toml()
    assert Job.load(changed, ["seed=1"]).track == back
    assert "recording" not in replace(job, track=None).to_toml()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"dt": -1}, "dt must be above 0"),
        ({"trajectories": 10**4}, "at most realizations"),
        ({"fixed": {"nose": 1}}, "nose is neither"),
        ({"axes": {"decay": [1], "rate": [1], "strength": [1]}}, "keep the axes of each table"),
        ({"equations": "dx/dt = 1"}, "Job.load"),
        ({"track": "run.csv"}, "Job.load"),
    ],
)
def test_what_no_job_file_could_say_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        replace(Job.load(PAPER), **changes)


@pytest.mark.parametrize(
    "again", [lambda job: job, copy.deepcopy, lambda job: pickle.loads(pickle.dumps(job, 4))]
)
def test_a_job_cannot_be_mutated(again):
    paper, plane = again(Job.load(PAPER)), again(Job.load(PLANE))
    tables = (paper.fixed, paper.axes, paper.kernel, paper.noise_correlation, plane.observe)
    for table in (*tables, paper.profile.cos, paper.profile.sin):
        with pytest.raises(TypeError, match=r"Job\.load"):
            table[1] = 0.5
        with pytest.raises(TypeError):
            table.update({1: 0.5})
    with pytest.raises(ValueError, match="read-only"):
        paper.axes["strength"][0] = 1
    assert (paper, plane) == (Job.load(PAPER), Job.load(PLANE))
