import numpy as np
import pytest

from hpcnav.errors import InputError
from hpcnav.recording import Track
from hpcnav_analysis.tracks import draw_track, track_figure
from support.recordings import ANGLE, TIME


def test_the_path_and_the_landmarks_are_where_they_belong():
    ring, course = track_figure(Track(TIME, ANGLE), [0.5, 1.5 * np.pi]).axes
    heights = [segment[0, 1] for segment in course.collections[0].get_segments()]
    assert heights == pytest.approx([0.5, -0.5 * np.pi])
    time, angle = course.lines[0].get_data()
    drawn = np.isfinite(time)
    assert (~drawn).sum() == 2  # the line is lifted at each of the two passes of ±π
    expected = np.interp(time[drawn], TIME, ANGLE)
    np.testing.assert_allclose(np.exp(1j * angle[drawn]), np.exp(1j * expected), atol=1e-9)
    assert ring.lines[1].get_xdata() == pytest.approx([ANGLE[0]])


@pytest.mark.parametrize(("name", "start"), [("p.png", b"\x89PNG"), ("p.pdf", b"%PDF")])
def test_a_standing_animal_with_no_landmarks_is_drawn(tmp_path, name, start):
    draw_track(Track([0, 1], [2, 2]), (), tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(start)


def test_an_unknown_format_writes_nothing(tmp_path):
    with pytest.raises(InputError, match=r"\.png"):
        draw_track(Track(TIME, ANGLE), (), tmp_path / "p.csv")
    assert not list(tmp_path.iterdir())
