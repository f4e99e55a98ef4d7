import re
import tomllib
from math import inf
from pathlib import Path

import pytest

from hpcnav import Job
from hpcnav.job.bundled import bundled_jobs
from hpcnav.job.schema import SECTIONS, TABLES, JobFile

MANUAL = (Path(__file__).parents[2] / "docs" / "jobs.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", bundled_jobs())
def test_each_loads_in_any_letter_case_and_has_a_title(name):
    assert Job.load(name.upper()) == Job.load(bundled_jobs()[name])
    assert re.match(r"# \w.{10,}\n", bundled_jobs()[name].read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    ("name", "interval", "rate", "valley", "within"),
    [
        ("fig7A", 4, 0, (4.5, 0.421), ["fig7AB", "fig7"]),
        ("fig7B", 2, 0, (6.42, 0.469), ["fig7AB", "fig7"]),
        ("fig7C", inf, 0.5, (2.65, 0.347), ["fig7CD", "fig7"]),
        ("fig7D", inf, 1, (2.69, 0.362), ["fig7CD", "fig7"]),
        ("fig10A", 4, 0, (2.32, 0.255), ["fig10"]),
        ("fig10B", inf, 0.5, (1.26, 0.227), ["fig10"]),
    ],
)
def test_panels_follow_their_captions(name, interval, rate, valley, within):
    """`valley` is the best decay at strengths 0.5 and 4, from an independent solver."""
    job = Job.load(name)
    source = {"noise": 0.1} if "10" in name else {"heterogeneity": 0.1, "harmonics": 2}
    caption = {"threshold": 0, "velocity": 0.15, "interval": interval, "rate": rate} | source
    assert {key: job.fixed[key] for key in caption} == caption
    assert (job.shape, job.realizations, job.duration, job.dt) == ((40, 40), 1000, 40, 0.05)
    assert job.axes["decay"][1] < min(valley) < max(valley) < job.axes["decay"][-2]
    assert job.warnings() == []
    for whole in map(Job.load, within):
        assert interval in whole.levels("interval") and rate in whole.levels("rate")
        assert Job.load(whole, [f"cues.interval={interval}", f"cues.rate={rate}"]) == job


def test_the_manual_gives_every_key_with_its_default():
    rows = dict(re.findall(r"^\| `(\w+)` \|[^|]*\| (`[^|]+`|none) \|", MANUAL, re.MULTILINE))
    for table in (JobFile, *TABLES.values()):
        for key in table.model_fields.keys() - set(SECTIONS):
            stated = None if rows[key] == "none" else tomllib.loads(f"v={rows[key][1:-1]}")["v"]
            actual = table.model_fields[key].default
            if isinstance(actual, dict):
                actual = {str(harmonic): value for harmonic, value in actual.items()}
            assert stated == (None if actual in ((), {}) else actual), key


def test_the_manuals_example_is_a_good_job():
    job = Job.load(tomllib.loads(re.search(r"```toml\n(.*?)```", MANUAL, re.DOTALL)[1]))
    assert (job.shape, job.warnings()) == ((40, 40, 2), [])
