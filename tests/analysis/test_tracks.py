import numpy as np
import pytest

from hpcnav.errors import InputError
from hpcnav.job import Job
from hpcnav_analysis.figures.tracks import draw_path, path_figure
from support.recordings import ANGLE, CENTER, FIELD_TIME, FIELD_X, FIELD_Y, RADIUS, TIME, X, Y


def recorded(time, angle, **cues):
    return Job.load({"motion": {"recording": {"time": time, "angle": angle}}, "cues": cues})


def test_the_path_and_the_landmarks_are_where_they_belong():
    ring, course = path_figure(recorded(TIME, ANGLE, landmark_angles=[0.5, 1.5 * np.pi])).axes
    heights = [segment[0, 1] for segment in course.collections[0].get_segments()]
    assert sorted(heights) == pytest.approx([-0.5 * np.pi, 0.5])
    time, angle = course.lines[0].get_data()
    drawn = np.isfinite(time)
    assert (~drawn).sum() == 2  # the line is lifted at each of the two passes of ±π
    expected = np.interp(time[drawn], TIME, ANGLE)
    np.testing.assert_allclose(np.exp(1j * angle[drawn]), np.exp(1j * expected), atol=1e-9)
    assert ring.lines[1].get_xdata() == pytest.approx([ANGLE[0]])


@pytest.mark.parametrize(("name", "start"), [("p.png", b"\x89PNG"), ("p.pdf", b"%PDF")])
def test_a_standing_animal_with_no_landmarks_is_drawn(tmp_path, name, start):
    draw_path(recorded([0, 1], [2, 2]), tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(start)


def test_an_unknown_format_writes_nothing(tmp_path):
    with pytest.raises(InputError, match=r"\.png"):
        draw_path(recorded(TIME, ANGLE), tmp_path / "p.csv")
    assert not list(tmp_path.iterdir())


def drawn(axes, label):
    return next(line for line in axes.lines if line.get_label() == label).get_xydata().T


def test_a_ring_is_drawn_as_it_was_tracked_with_cues_on_the_landmarks():
    recording = {"time": TIME, "x": X, "y": Y}
    job = Job.load({"motion": {"recording": recording}, "cues": {"landmarks": [1, 2]}})
    figure = path_figure(job)
    above, _ = figure.axes
    np.testing.assert_array_equal(drawn(above, "path"), [X, Y])
    (ring,) = above.patches
    assert (*ring.center, ring.radius) == pytest.approx((*CENTER, RADIUS))
    x, y = drawn(above, "cue")
    assert x.size == np.count_nonzero(np.diff(ANGLE // np.pi))
    np.testing.assert_allclose(y, CENTER[1], atol=0.1)
    assert "landmarks = 2" in figure.get_suptitle()


ARENA = {"equations": {"error": "0"}, "cues": {"wall_distance": 0.1}}


@pytest.mark.parametrize(
    "keys",
    [
        {"motion": {"recording": {"time": FIELD_TIME, "x": FIELD_X, "y": FIELD_Y}}},
        {"motion": {"wander": [0.1, 0.3], "persistence": 1}, "duration": 60, "dt": 0.01},
    ],
    ids=["recorded", "wandering"],
)
def test_an_arena_is_drawn_with_cues_at_their_distance_from_a_wall(keys):
    motion = keys["motion"] | {"arena": {"size": [1, 1]}}
    above, _ = path_figure(Job.load(ARENA | keys | {"motion": motion})).axes
    assert drawn(above, "wall").T.tolist() == [[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]]
    cues = drawn(above, "cue")
    assert cues.shape[1] > 5
    assert abs(abs(cues - 0.5) - 0.4).min(axis=0).max() < 0.003
    if "recording" in motion:
        np.testing.assert_array_equal(drawn(above, "path"), [FIELD_X, FIELD_Y])


def test_a_wandering_animal_on_the_ring_has_its_velocity_too(tmp_path):
    job = Job.load({"duration": 50, "motion": {"velocity": 1, "wander": 0.01, "persistence": 1}})
    assert drawn(path_figure(job).axes[0], "path")[0, -1] == pytest.approx(50, abs=0.5)
    draw_path(job, tmp_path / "p.svg")
    assert "<svg" in (tmp_path / "p.svg").read_text()
