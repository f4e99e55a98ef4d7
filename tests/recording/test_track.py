"""What tracks guarantee, on the ring and on the plane."""

import hashlib
import pickle
import struct

import numpy as np
import pytest

from hpcnav.recording import PlaneTrack, Track, track_of
from support.recordings import refusal

TRACKS = [Track([0, 1, 2], [3, 4, 5]), PlaneTrack([0, 1], [2, 3], [4, 5])]


@pytest.mark.parametrize("track", TRACKS)
def test_a_track_is_made_again_from_its_columns(track):
    again = track_of(track.columns, {"samples": 2})
    assert again == track == pickle.loads(pickle.dumps(track))
    assert hash(again) == hash(track)
    assert again.summary == {"samples": 2}
    assert not any(values.flags.writeable for values in track.columns.values())


def test_the_digest_is_that_of_the_numbers_and_a_ring_is_no_plane():
    ring, plane = TRACKS
    assert (list(ring.columns), list(plane.columns)) == (["time", "angle"], ["time", "x", "y"])
    assert ring.digest == hashlib.sha256(struct.pack("<6d", *range(6))).hexdigest()
    assert ring != plane
    assert plane != PlaneTrack([0, 1], [4, 5], [2, 3])


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        (([0, 1], [0, 1], [0]), "one position for each time"),
        (([0, 1], [0, 1], [0, np.nan]), "finite"),
        (([1, 2], [0, 1], [0, 1]), "from 0"),
    ],
)
def test_a_plane_track_refuses_what_a_ring_track_does(columns, words):
    assert words in refusal(PlaneTrack, *columns)
