import numpy as np
import pytest

from hpcnav import InputError, Job
from hpcnav.job import load_job, restore_job, settings_of
from hpcnav.planning import describe

TIME = np.arange(101) / 10
JOB = '[motion.recording]\nFile = "run.csv"\ntime = "t"\nangle = "heading"\nangle_unit = "rad"\n'


def write_run(path, speed):
    path.write_text("t,heading\n" + "".join(f"{t},{speed * t}\n" for t in TIME))


@pytest.fixture
def path(tmp_path):
    write_run(tmp_path / "run.csv", 0.5)
    (tmp_path / "job.toml").write_text(JOB)
    return tmp_path / "job.toml"


def test_the_file_is_found_beside_the_job_and_gives_the_duration(path):
    job = Job.load(path)
    assert (job.duration, job.fixed["velocity"]) == (10, 0)
    np.testing.assert_allclose(job.track.angle, 0.5 * TIME)
    assert Job.load(path, ["duration=4", "motion.velocity=0"]).duration == 4
    assert Job.load(job, ["motion.recording.stop=6"]).duration == 6


def test_its_text_runs_from_another_folder(path, tmp_path_factory):
    job, copy = Job.load(path), tmp_path_factory.mktemp("elsewhere") / "job.toml"
    copy.write_text(job.to_toml())
    assert Job.load(copy) == job


def test_a_file_in_an_override_starts_from_the_working_folder(path, tmp_path_factory, monkeypatch):
    folder = tmp_path_factory.mktemp("elsewhere")
    write_run(folder / "run.csv", 0.25)
    monkeypatch.chdir(folder)
    assert Job.load(path, ["motion.recording.file=run.csv"]).track.angle[-1] == pytest.approx(2.5)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("duration=10.01", "duration must be at most the recording's 10, got 10.01"),
        ("motion.velocity=0.1", "takes the place of motion.velocity"),
        ("motion.velocity=[0]", "takes the place of motion.velocity"),
        ("motion.recording.time=0", "motion.recording.time must be a column's name.*, got 0"),
        ("motion.recording.center=[1]", "center must be two numbers"),
        ("motion.recording.x=2", "motion.recording has both angle and x"),
        ("motion.recording=run.csv", r"under \[motion.recording\]"),
        ('motion.recording={file="data\\track.csv"}', "single quotes"),
    ],
)
def test_refusals(path, change, message):
    with pytest.raises(InputError, match=message):
        Job.load(path, [change])


def test_a_known_track_stands_in_only_for_a_missing_file_read_the_same_way(path):
    job = Job.load(path)
    stored = restore_job(job.to_toml(), job.track)
    write_run(path.with_name("run.csv"), 0.6)
    changed = load_job(path, known=lambda: stored)
    assert settings_of(changed)["motion.recording"] != settings_of(job)["motion.recording"]
    path.with_name("run.csv").unlink()
    assert load_job(path, known=lambda: stored) == job
    assert restore_job(job.to_toml(), job.track) == job
    with pytest.raises(InputError, match=r"run\.csv"):
        load_job(path, ["motion.recording.stop=5"], known=lambda: stored)


def test_arrays_take_the_place_of_a_file(tmp_path):
    job = Job.load({"motion": {"recording": {"time": list(TIME), "angle": 0.5 * TIME}}})
    assert Job.load(job, ["seed=1"]).track == job.track
    (tmp_path / "job.toml").write_text(job.to_toml())
    assert load_job(tmp_path / "job.toml", known=lambda: job) == job
    with pytest.raises(InputError, match="needs file"):
        Job.load(tmp_path / "job.toml")


def test_crossings_back_and_forth_count_towards_the_limit_on_cues():
    time = np.arange(4001) / 10
    swaying = {"recording": {"time": time, "angle": np.sin(time), "angle_unit": "rad"}}
    # The path covers 255 radians, or 40.5 laps, and ends near where it began.
    tables = {"motion": swaying, "cues": {"rate": 1500}}
    assert Job.load(tables, ["cues.landmarks=9700"]).fixed["landmarks"] == 9700
    with pytest.raises(InputError, match=r"1,00\d,\d+ cues"):
        Job.load(tables, ["cues.landmarks=10000"])


def test_a_recordings_warning_is_the_jobs_and_is_not_in_the_plan_too():
    time = np.linspace(0, 20, 400)
    circling = {"time": time, "x": 0.5 + 0.01 * np.cos(time), "y": 0.5 + 0.01 * np.sin(time)}
    motion = {"arena": {"size": [1, 1]}, "recording": circling}
    job = Job.load({"equations": {"error": "x"}, "motion": motion})
    assert sum("tiny part" in warning for warning in job.warnings()) == 1
    assert "tiny part" not in describe(job)
