import json
import pickle

import numpy as np
import pytest

from hpcnav import Job
from hpcnav.job import restore_job, settings_of

EVERYTHING = {
    "cues": {"rate": {"from": 0.1, "to": 1, "count": 7, "log": True}, "interval": [np.inf, 1 / 3]},
    "seed": 2**63 - 1,
    "network": {
        "model": ["field", "reduced"],
        "profile": {"cos": {4: 1}, "sin": {1: 0.5}, "random": True},
        "kernel": {2: 0.3, 0: -0.1, 1: 1},
        "noise_correlation": {0: 1e-20},
    },
    "control": {"wrap": [True, False]},
    "output": {"samples": False},
}


def test_the_text_of_a_job_gives_the_same_job(tmp_path):
    job = Job.load(EVERYTHING, ["cues.cue_times=[3,1]", "cues.landmark_angles=2"])
    (tmp_path / "again.toml").write_text(job.to_toml())
    restored = restore_job(job.to_toml(), None)
    for again in (Job.load(tmp_path / "again.toml"), restored, pickle.loads(pickle.dumps(job))):
        assert again == job
        assert again.to_toml() == job.to_toml()
        assert list(again.axes) == ["rate", "interval", "model", "wrap"]
        assert again.axes["interval"].tolist() == [np.inf, 1 / 3]
        assert (again.seed, again.kernel) == (2**63 - 1, {0: -0.1, 1: 1, 2: 0.3})
        assert (again.cue_times, again.landmark_angles) == ((1, 3), (2,))


def test_a_job_takes_another_jobs_profile():
    profile = Job.load(EVERYTHING).profile
    assert Job.load({"network": {"profile": profile}}).profile.sin == {1: 0.5}


@pytest.mark.parametrize(
    "change",
    [
        "seed=1",
        "duration=3",
        "dt=0.1",
        "scheme=euler",
        "network.profile={cos={1=1}}",
        "network.kernel={1=2}",
        "network.noise_correlation={1=2}",
        "cues.landmark_angles=[1]",
        "cues.cue_times=[1]",
        "output.times=5",
        "output.trajectories=1",
        "output.samples=false",
    ],
)
def test_settings_name_each_difference(change):
    before, after = Job.load({}), Job.load({}, [change])
    changed = [
        key for key, value in settings_of(after).items() if value != settings_of(before)[key]
    ]
    assert changed == [change.partition("=")[0]]
    assert changed[0] in json.dumps(settings_of(after))
    assert before != after


def test_settings_leave_out_what_an_archive_can_be_extended_by():
    larger = Job.load({}, ["realizations=5000", "control.strength=[1,2]"])
    assert settings_of(larger) == settings_of(Job.load({}))


ACTIVE = "network.noise=0.1 control.strength=1 cues.interval=2 "


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        (
            "cues.interval=inf",
            "control.strength has no effect under discrete feedback with no cues",
        ),
        ("control.strength=0", "cues.interval has no effect on the error"),
        ("control.feedback=continuous control.decay=2", "control.decay, cues.interval have no"),
        ("network.noise=0", "nothing causes an error"),
        ("network.harmonics=3", "network.harmonics has no effect while"),
        ("network.profile={cos={1=1}}", "network.profile has no effect"),
        ("network.profile={cos={1=1}} network.heterogeneity=1 network.harmonics=3", "with a"),
        ("network.noise=0 network.asymmetry=1 network.noise_correlation={2=1}", "correlation"),
        ("cues.refractory=1", "cues.refractory has no effect without landmarks"),
        ("cues.landmarks=4", "while motion.velocity is 0"),
        ("motion.velocity=1 cues.landmark_angles=[0,90]", "90 looks like degrees"),
        ("cues.interval=[2,50]", "cues.interval = 50 gives no cue"),
        ("cues.cue_times=[1,50]", "1 of its 2 times after the duration"),
        ("cues.miss_probability=1", "misses every cue"),
    ],
)
def test_a_setting_that_does_nothing_is_warned_of(change, warning):
    (found,) = Job.load({}, (ACTIVE + change).split()).warnings()
    assert warning in found


@pytest.mark.parametrize(
    "change",
    [
        "",
        "control.strength=[0,1]",
        "cues.interval=[inf,2]",
        "control.feedback=[continuous,discrete]",
    ],
)
def test_a_setting_that_acts_somewhere_on_the_grid_is_not(change):
    assert Job.load({}, (ACTIVE + change).split()).warnings() == []
