"""A known run on a ring, written as trackers would write it."""

import re
import tomllib
from pathlib import Path

import numpy as np
import pytest

from hpcnav.errors import InputError
from hpcnav.recording import RecordingSettings, load_track

RATE, CENTER, RADIUS = 25, (1320.5, 240.25), 450
TIME = np.arange(300) / RATE
ANGLE = 2.5 + 0.9 * TIME + 1.2 * np.sin(TIME)  # nearly two laps, turning back twice
X = (CENTER[0] + RADIUS * np.cos(ANGLE)).round(4)
Y = (CENTER[1] + RADIUS * np.sin(ANGLE)).round(4)

# Two minutes in a unit square, to within 0.01 of each wall.
FIELD_TIME = np.arange(3000) / RATE
FIELD_X, FIELD_Y = (0.5 + 0.49 * np.sin(pace * FIELD_TIME) for pace in (0.31, 0.47))

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"
RAT = DATA / "circle_track.csv"
RAT_KEYS = {"file": str(RAT), "time": 1, "x": 2, "y": 3, "time_unit": "us"}
RAT_WINDOW = {"center": [325.918, 258.6179], "start": 9028711691, "stop": 9353991209}
needs_rat = pytest.mark.skipif(not RAT.exists(), reason="the rat's recording is not at hand")


def table(*columns, header="time,x,y", separator=","):
    """The text of a file; by default, of the known run."""
    rows = [separator.join(map(str, row)) for row in zip(*(columns or (TIME, X, Y)), strict=True)]
    return "\n".join([header, *rows] if header else rows) + "\n"


def with_line(text, number, line):
    lines = text.split("\n")
    lines[number - 1] = line
    return "\n".join(lines)


def needs(name):
    return pytest.mark.skipif(not (DATA / name).exists(), reason=f"{name} is not at hand")


def load(folder, text, arena=None, **keys):
    (folder / "run.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
    return load_track(RecordingSettings(file="run.csv", **keys), folder, arena)


def load_keys(arena=None, **keys):
    return load_track(RecordingSettings(**keys), Path(), arena)


def advice(message):
    """The keys that a message says to set: the first that it offers, with any joined by "and"."""
    setting = r'\w+ = (?:\[.*?\]|".*?"|true|-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)'
    found = re.search(rf"\b[Ss]et ({setting}(?: and {setting})*)", message)
    assert found, f"no advice in: {message}"
    return tomllib.loads(found[1].replace(" and ", "\n"))


def following(function, *args, **keys):
    """Do as each message says until the recording loads. Returns the track and the advice."""
    taken = {}
    for _ in range(4):
        try:
            return function(*args, **keys | taken), taken
        except InputError as error:
            taken |= advice(str(error))
    raise AssertionError(f"the advice leads nowhere: {taken}")


def windows(message):
    return [tomllib.loads(block) for block in message.split("\n\n")[1:]]


def refusal(function, *args, **keys):
    with pytest.raises(InputError) as caught:
        function(*args, **keys)
    return str(caught.value)


def assert_is_the_run(track, without=()):
    np.testing.assert_allclose(track.time, np.delete(TIME, list(without)), rtol=0, atol=1e-9)
    np.testing.assert_allclose(track.angle, np.delete(ANGLE, list(without)), rtol=0, atol=1e-6)
