"""The files of DeepLabCut and SLEAP, written by pandas as those programs write them."""

import numpy as np
import pandas as pd
import pytest

from support.recordings import RATE, X, Y, assert_is_the_run, following, load, refusal


def point(right=True, unsure=(), score="likelihood"):
    """The known run; or its mirror image, for a body part that must not be read."""
    frame = pd.DataFrame({"x": X, "y": Y if right else -Y, score: 0.98})
    frame.loc[list(unsure)] = [7.0, 9.0, 0.3]
    return frame


def deeplabcut(points, **options):
    frame = pd.concat({"DLC_resnet50": pd.concat(points, axis=1)}, axis=1)
    middle = ["individuals", "bodyparts"] if frame.columns.nlevels == 4 else ["bodyparts"]
    frame.columns.names = ["scorer", *middle, "coords"]
    return frame.to_csv(**options)


def sleap(tracks):
    frames = []
    for track, nodes in tracks.items():
        frame = pd.concat([node.add_prefix(f"{name}.") for name, node in nodes.items()], axis=1)
        start = pd.DataFrame({"track": track, "frame_idx": frame.index, "instance.score": 0.9})
        start.index = frame.index
        frames.append(pd.concat([start, frame], axis=1))
    return pd.concat(frames).sort_values("frame_idx", kind="stable")


def node(right=True, unsure=()):
    return point(right, unsure, "score")


@pytest.mark.parametrize("options", [{}, {"sep": ";", "decimal": ","}, {"sep": "\t"}])
def test_deeplabcut_body_part(tmp_path, options):
    text = deeplabcut({"tail": point(False), "nose": point(unsure=[5, 6, 90])}, **options)
    track = load(tmp_path, text, frame_rate=RATE, body_part="Nose")
    assert_is_the_run(track, without=[5, 6, 90])
    assert (track.summary["format"], track.summary["dropped"]) == ("DeepLabCut", 3)


def test_deeplabcut_needs_a_choice_and_a_frame_rate(tmp_path):
    text = deeplabcut({"tail": point(False), "nose": point()})
    assert 'set body_part to one of "tail", "nose"' in refusal(load, tmp_path, text)
    assert 'no body_part "ear"' in refusal(load, tmp_path, text, body_part="ear")
    assert "set frame_rate" in refusal(load, tmp_path, text, body_part="nose")
    assert "names no individual" in refusal(load, tmp_path, text, individual="a")


def test_the_only_body_part_needs_no_key_and_may_be_a_number(tmp_path):
    assert_is_the_run(load(tmp_path, deeplabcut({"1": point()}), frame_rate=RATE))
    text = deeplabcut({"1": point(False), "2": point()})
    assert_is_the_run(load(tmp_path, text, frame_rate=RATE, body_part=2))


def test_columns_by_number_keep_their_likelihood(tmp_path):
    text = deeplabcut({"tail": point(False), "nose": point(unsure=[5])})
    assert_is_the_run(load(tmp_path, text, frame_rate=RATE, x=5, y=6), without=[5])


def test_deeplabcut_individuals(tmp_path):
    text = deeplabcut({("a", "nose"): point(False), ("b", "nose"): point()})
    assert 'set individual to one of "a", "b"' in refusal(load, tmp_path, text, frame_rate=RATE)
    assert_is_the_run(load(tmp_path, text, frame_rate=RATE, individual="b"))
    text = deeplabcut({("a", "nose"): point(), ("single", "feeder"): point(False)})
    assert_is_the_run(load(tmp_path, text, frame_rate=RATE))


def test_an_unsure_stretch_names_min_likelihood(tmp_path):
    frame = point()
    frame.loc[100:150, "likelihood"] = 0.4
    text = deeplabcut({"nose": frame})
    message = refusal(load, tmp_path, text, frame_rate=RATE)
    assert "line 155: a gap of 2.08 s" in message
    assert "min_likelihood" in message
    assert "start = 151\n  stop = 299" in message
    assert_is_the_run(load(tmp_path, text, frame_rate=RATE, min_likelihood=0.4))
    assert "lower it" in refusal(load, tmp_path, text, frame_rate=RATE, min_likelihood=0.99)


def test_sleap_tracks_with_absent_frames_and_unscored_points(tmp_path):
    head = node(unsure=[20])
    head.loc[30, "score"] = np.nan
    head.loc[40] = np.nan
    frame = sleap({"track_0": {"head": node(False)}, "track_1": {"head": head}})
    text = frame[frame.frame_idx != 50].to_csv(index=False)
    assert '"track_0", "track_1"' in refusal(load, tmp_path, text, frame_rate=RATE)
    track = load(tmp_path, text, frame_rate=RATE, individual="track_1")
    assert_is_the_run(track, without=[20, 40, 50])
    assert (track.summary["format"], track.summary["gaps"]) == ("SLEAP", 3)


def test_sleap_without_tracks_in_any_order_of_columns(tmp_path):
    frame = sleap({"": {"ear.left": node(), "tail": node(False)}})
    for columns in (frame.columns, sorted(frame.columns), frame.columns[1:]):
        text = frame[columns].to_csv(index=False)
        assert '"ear.left", "tail"' in refusal(load, tmp_path, text, frame_rate=RATE)
        assert_is_the_run(load(tmp_path, text, frame_rate=RATE, body_part="ear.left"))


def test_two_untracked_animals_are_not_mixed(tmp_path):
    frame = sleap({"a": {"head": node()}, "b": {"head": node(False)}}).assign(track="")
    message = refusal(load, tmp_path, frame.to_csv(index=False), frame_rate=RATE)
    assert "line 3: time 0 has a second position" in message


def test_fragments_are_joined_in_the_order_of_their_frames(tmp_path):
    spans = {"track_2": slice(0, 96), "track_0": slice(100, 196), "track_1": slice(200, 296)}
    frame = sleap({track: {"head": node().loc[span]} for track, span in spans.items()})
    text = frame.sort_values("track", kind="stable").to_csv(index=False)
    track, taken = following(load, tmp_path, text, frame_rate=RATE)
    assert taken == {"join_tracks": True}
    assert_is_the_run(track, without=[*range(97, 100), *range(197, 200), *range(297, 300)])
    assert 'no track "a"' in refusal(load, tmp_path, text, frame_rate=RATE, join_tracks=["a"])
