"""Jobs with parameters, equations, an arena or measures: their keys, refusals and warnings."""

import hashlib
import json
import math
import tomllib

import numpy as np
import pytest

from hpcnav import InputError, Job, measures
from hpcnav.arena import Arena
from hpcnav.job import Histogram, restore_job, settings_of, sweepable_keys
from hpcnav.job.size import archive_bytes
from hpcnav_analysis.optima.optimum import FLAGS

OWN = '''
[cues]
landmarks = [2, 4]

[parameters]
Λ = [0.2, 0.5, 1]
τ_σ = 0.1
gain = 1.2

[equations]
start = "estimate = position"
flow = """
λ = gain * velocity  # not a key
destimate/dt = λ + τ_σ * xi
"""
on_cue = "estimate += Λ * wrap(cue - estimate)"

[motion]
velocity = 0.3

[output]
observe = { φ = "cos(error)", E = "estimate" }
'''
DRIVEN = {
    "parameters": {"strength": 1, "decay": 1},
    "equations": {
        "start": "push = 0",
        "flow": "dpush/dt = -push / decay",
        "on_cue": "push += strength * (cue - estimate)",
        "drive": "velocity + push",
    },
    "cues": {"rate": 1},
}
PLANE = {
    "equations": {"start": "r = 0", "on_cue": "r += normal_x * cue_x", "error": "r"},
    "motion": {"wander": 0.1, "arena": {"size": [1, 2]}},
    "cues": {"wall_distance": 0.05},
}
PAPER = {"network": {"noise": 0.1}}
CUES = {"interval", "rate", "refractory", "cue_noise", "miss_probability", "wander", "persistence"}


@pytest.fixture
def load(tmp_path):
    def load(job, *overrides):
        if isinstance(job, str):
            (tmp_path / "job.toml").write_text(job, encoding="utf-8")
            job = tmp_path / "job.toml"
        return Job.load(job, overrides)

    return load


def test_parameters_are_sweepable_keys_that_keep_their_case(load):
    job = load(OWN, "parameters.τ_σ={from=1,to=2,count=2}", "Parameters.λ_2=3", "parameters.µ=1")
    assert job.parameters == ("Λ", "τ_σ", "gain", "λ_2", "μ")
    assert list(job.axes) == ["landmarks", "Λ", "τ_σ"]
    values = job.values([11])
    assert [values[key][0] for key in ("landmarks", "Λ", "τ_σ", "gain")] == [4, 1, 2, 1.2]
    assert values.keys() == {*CUES, "velocity", "landmarks", *job.parameters}
    assert sweepable_keys(job)["gain"] == "parameters" and list(job.observe) == ["E", "φ"]


@pytest.mark.parametrize("encoding", ["cp1253", "gbk", "cp932"])
def test_greek_names_in_a_code_page_are_not_guessed(load, tmp_path, encoding):
    path = tmp_path / "old.toml"
    path.write_text(OWN, encoding=encoding)
    with pytest.raises(InputError, match=r"(?s)line 6 has letters.*save it as UTF-8"):
        Job.load(path)
    path.write_text("[equations]\nerror = 't'  # λ", encoding=encoding)
    assert Job.load(path) == load({}, "equations.error=t")


def test_each_form_has_its_own_keys(load):
    assert sweepable_keys(load(PLANE)).keys() == CUES | {"wall_distance", "landmark_radius"}
    keys = sweepable_keys(load(DRIVEN))
    assert (keys["gain"], keys["decay"], "wrap" in keys) == ("network", "parameters", False)
    with pytest.raises(KeyError):
        load(PLANE).levels("velocity")


@pytest.mark.parametrize("tables", [OWN, DRIVEN, PLANE, PAPER], ids=range(4))
def test_the_text_gives_the_same_job(load, tables):
    job = load(
        tables,
        "output.lost=1.5",
        "output.histogram={from=-1,to=1,count=4}",
        "output.cell.rate=error # \\ \"\"\" '''\n + 1",
        "motion.persistence=[1,2]",
    )
    for again in (load(job.to_toml()), restore_job(job.to_toml()), Job.load(job, ["seed=0"])):
        assert (again, again.to_toml()) == (job, job.to_toml())
    assert (job.lost, job.histogram) == (1.5, Histogram(-1, 1, 4))
    assert job.cell.bins == (40 if job.arena else 60)


MEASURES = (
    *("output.lost=1", "output.histogram={from=0,to=1,count=9}", "output.observe.a=t"),
    *("output.cell={rate=1,bins=30}", "output.trajectories=2"),
)


@pytest.mark.parametrize("tables", [PAPER, PLANE], ids=["ring", "plane"])
def test_no_parameter_can_take_a_name_in_the_results(load, tables):
    contents = measures.contents(load(tables, *MEASURES))
    names = {quantity.name.partition("/")[0] for quantity in contents.quantities}
    for name in (*names, *contents.coordinates, *FLAGS):
        with pytest.raises(InputError, match=f"hides {name}"):
            load(tables, *MEASURES, f"parameters.{name}=1")


@pytest.mark.parametrize("tables", [PAPER, PLANE], ids=["ring", "plane"])
def test_the_archives_size_counts_every_measure(load, tables):
    job = load(tables, *MEASURES)
    contents = measures.contents(job)
    numbers = sum(
        math.prod(len(contents.coordinates[name]) for name in quantity.dims)
        for quantity in contents.quantities
    )
    assert archive_bytes(job) == 8 * numbers


def test_a_recorded_job_keeps_its_arena(load):
    time = np.arange(200) / 10
    path = {"time": time, "x": 0.5 + 0.4 * np.sin(time), "y": 1 + 0.9 * np.cos(time / 3)}
    job = load(PLANE | {"motion": {"arena": {"size": (1, 2)}, "recording": path}})
    assert restore_job(job.to_toml(), job.track) == job
    assert (job.arena, job.duration, job.warnings()) == (Arena.rectangle([1, 2]), 19.9, [])
    with pytest.raises(InputError, match=r"takes the place of motion\.wander"):
        Job.load(job, ["motion.wander=0.1"])


def test_a_loaded_job_can_be_given_equations(load):
    assert Job.load(load({}), ["equations.error=t"]) == load({}, "equations.error=t")
    with pytest.raises(InputError, match=r"network\.noise belongs"):
        Job.load(load(PAPER), ["equations.error=t"])


def test_a_job_that_uses_no_new_key_is_stored_as_the_first_release_stored_it(load):
    """The digests are that release's, of the text and of what names a sweep's parts."""
    job = load(PAPER, "cues.rate=[1,2]", "motion.wander=0", "control={}", "output.observe={}")
    facts = json.dumps([settings_of(job), job.fixed], sort_keys=True, default=repr)
    digests = [hashlib.sha256(text.encode()).hexdigest()[:12] for text in (job.to_toml(), facts)]
    assert digests == ["41fe40df580a", "dc15d1097321"]
    assert job.levels("wander").tolist() == [0]
    assert tomllib.loads(load(PAPER, "motion.wander=[0]").to_toml())["motion"]["wander"] == [0]


@pytest.mark.parametrize(
    "change",
    [
        "equations.start=r = 1",
        "equations.error=2 * r",
        "motion.arena={radius=1}",
        "cues.landmark_places=[[0.5,0.5]]",
        "output.observe.a=r",
        "output.lost=1",
        "output.histogram={from=0,to=1,count=2}",
    ],
)
def test_settings_name_each_difference(load, change):
    before, after = settings_of(load(PLANE)), settings_of(load(PLANE, change))
    assert [key for key in after if after[key] != before.get(key)] == [change.partition("=")[0]]


def test_settings_leave_out_comments_and_parameters(load):
    assert settings_of(load(OWN)) == settings_of(load(OWN.replace("not a", ""), "parameters.Λ=2"))


@pytest.mark.parametrize(
    ("tables", "change", "message"),
    [
        (OWN, "control.wrap=false", "control.wrap belongs to the paper's feedback"),
        (DRIVEN, "control.feedback=continuous", "continuous feedback in flow"),
        (OWN, "network.noise=0.1", "set equations.drive"),
        (OWN, "parameters.t=1", "hides t, which is the time"),
        (OWN, "parameters.cue=1", "hides cue"),
        (OWN, "parameters.sin=1", "a function"),
        (OWN, "parameters.xi_1=1", "a white noise"),
        (OWN, "parameters.rate=1", "the key cues.rate"),
        (OWN, "parameters.dt=1", "a key at the top"),
        (OWN, "parameters.time=1", "a part of the archive"),
        (OWN, "parameters.E_mean=1", "the mean of output.observe.E"),
        (OWN, "parameters.estimate=1", "estimate is a parameter"),
        (DRIVEN, "parameters.gain=1", "the key network.gain"),
        (PAPER, "parameters.decay=1", "the key control.decay"),
        (PAPER, "parameters.control=1", "hides control"),
        (OWN, "parameters.a/b=1", "start a name with a letter"),
        (OWN, "parameters._a=1", "start a name with a letter"),
        (OWN, "parameters.a²=1", "start a name with a letter"),
        (OWN, "parameters.Λ=[1,1]", "parameters.Λ repeats the value 1"),
        (OWN, "parameters.Λ=big", "parameters.Λ: unknown name big"),
        (OWN, "output.observe.error=1", "takes the name of a result"),
        (OWN, "output.observe.a=λ", "output.observe.a: λ is local"),
        (OWN, "output.observe.a=control", "only under [output], for the paper's"),
        (OWN, "output.observe=error", 'write observe = { focus = "cos(error)" }'),
        (OWN, "equations.error=[1,2]", "must be text in quotes"),
        (OWN, "equations.on_cues=1", "did you mean on_cue?"),
        (OWN, "cues.wall_distance=0.1", "is for the plane"),
        (PAPER, "motion.arena.radius=1", "write the model under [equations]"),
        (PLANE, "equations.drive=1", "which is a ring"),
        (PLANE, "motion.velocity=1", "is for the ring"),
        (PLANE, "cues.landmarks=4", "use cues.landmark_places"),
        (PLANE, "motion.arena.radius=1", "it has size and radius"),
        (PLANE, "motion.arena={}", "it has no key"),
        (PLANE, "motion.arena.size=1", "takes two numbers"),
        (PLANE, "motion.arena.size=[0,1]", "a width and a height above 0"),
        (PLANE, "motion.arena={radius=1,centre=[0,0]}", "did you mean center?"),
        (PLANE, "cues.landmark_places=[[0.5,0.5],[1.5,1]]", "[1.5, 1.0], which is outside"),
        (PLANE, "cues.landmark_places=[[1,1],[1,1]]", "give each place once"),
        (PLANE, "motion.persistence=1e-6", "steps to draw the path"),
        (PLANE, "motion.wander=1e5", "most from cues.wall_distance"),
        (PLANE, "motion.wander=1e8", "in the same unit"),
        (OWN, "motion.wander=1e5", "most from cues.landmarks"),
        (PLANE, "output.cell={rate=1,bins=501}", "at most 500 on the plane"),
        (PAPER, "output.cell.bins=3", "output.cell.rate is missing: write cell ="),
        (PAPER, "output.histogram={from=1,to=1,count=3}", "put `to` above `from`"),
        (PAPER, "output.histogram=64", "write histogram = { from"),
        (PAPER, "output.lost=[1,2]", "cannot be an axis"),
        (PAPER, "output.lost=0", "must be above 0"),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) and value != OWN else "",
)
def test_a_refusal(load, tables, change, message):
    with pytest.raises(InputError) as caught:
        load(tables, change)
    assert message in str(caught.value)


@pytest.mark.parametrize(
    "text", ["flow = dr/dt = 1", 'flow = "dr/dt = 1\ndq/dt = 1"', "dr/dt = 1", "r += 1"]
)
def test_equations_without_their_quotes(load, text):
    with pytest.raises(InputError, match="between three quotes"):
        load(f"[equations]\n{text}\n")


@pytest.mark.parametrize(
    ("tables", "change", "warning"),
    [
        (OWN, "parameters.noise=1", "parameters.noise has no effect"),
        (OWN, "equations.on_cue=estimat = Λ * cue", "did you mean estimate?"),
        (OWN, "cues.landmarks=0", "on_cue never runs"),
        (OWN, "motion.persistence=2", "while motion.wander is 0"),
        (OWN, "cues.interval=0.4", "in step"),
        (DRIVEN, "network.harmonics=3", "network.harmonics has no effect"),
        (PLANE, "equations.on_cue=''", "cues.wall_distance has no effect on the error without"),
        (PLANE, "cues={rate=1}", "normal_x and normal_y are 0"),
        (PLANE, "cues.landmark_radius=0.1", "without cues.landmark_places"),
        (PLANE, "cues.wall_distance=5", "in the same unit"),
        (PAPER, "output.cell.rate=cos(estimate) + control", "stands still"),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) and value != OWN else "",
)
def test_a_warning(load, tables, change, warning):
    assert load(tables).warnings() == []
    (found,) = load(tables, change).warnings()
    assert warning in found


def test_a_wandering_animal_meets_landmarks(load):
    assert load(OWN, "motion.velocity=0", "motion.wander=0.1").warnings() == []


@pytest.mark.parametrize(("term", "most"), [("sin(t)", 1000), ("-t", 9999)])
def test_both_sides_of_the_limits_on_all_expressions(load, term, most):
    def job(count):
        halves = (count // 2, count - count // 2)
        observe = {f"a{i}": f"max({','.join([term] * n)})" for i, n in enumerate(halves)}
        return load({"output": {"observe": observe}})

    assert len(job(most).observe) == 2
    with pytest.raises(InputError, match="make the model smaller"):
        job(most + 1)
