import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hpcnav.statistics import BATCH
from hpcnav.storage import saving
from hpcnav.storage.jobs.registry import Entry
from hpcnav.storage.output import Output
from hpcnav.storage.rows.coverage import Coverage, Stored
from hpcnav.storage.rows.parts import DamagedPartError, Result, read_index, write_part
from hpcnav.tiles import Tile
from support.sweeps import parts, small


def result(points, host="a"):
    rows = np.add.outer(np.array(points, float), [0.25, 0.5])
    return Result(Tile(np.array(points), 0, 100), rows, [{"hosts": [host], "date": "2020"}])


def test_rows_are_read_back_in_any_order_from_several_parts(tmp_path):
    write_part(tmp_path / "a", [result([4, 1, 2]), result([7], "b")])
    write_part(tmp_path / "b", [result([0, 2, 5])])
    indexes = {path: read_index(path, verify=True) for path in sorted(tmp_path.iterdir())}
    stored = [Stored(t, path, at, 16) for path, index in indexes.items() for t, at in index.tiles]
    [span] = Coverage(8, 100, stored).spans
    assert span.read(np.array([7, 0, 1, 2, 5])).tolist() == result([7, 0, 1, 2, 5]).rows.tolist()
    assert indexes[tmp_path / "a"].contributors == [{"hosts": ["a", "b"], "date": "2020"}]


def test_every_changed_byte_and_every_truncation_is_noticed(tmp_path):
    path = tmp_path / "part"
    write_part(path, [result([4, 1]), result([7])])
    good = path.read_bytes()
    for at in range(len(good)):
        for bad in (good[:at], good[:at] + bytes([good[at] ^ 1]) + good[at + 1 :]):
            path.write_bytes(bad)
            with pytest.raises(DamagedPartError):
                read_index(path, verify=True)


def test_small_saves_share_a_part_and_large_ones_do_not(tmp_path, monkeypatch):
    monkeypatch.setattr(saving, "SMALL_BYTES", 5 * 16)
    output = Output.at(tmp_path / "out.h5")
    writer = saving.Saver(output, Entry.of(small(), "stream"))
    for point in range(12):
        writer.add([result([point])])
        writer.save()
        held = [read_index(path, verify=True).tiles for path in parts(output.path)]
        assert sum(map(len, held)) == point + 1
    assert sorted(map(len, held)) == [2, 5, 5]


SPANS = st.tuples(st.sets(st.integers(0, 3), min_size=1), st.integers(0, 5), st.integers(1, 550))


@settings(max_examples=200)
@given(st.lists(SPANS, max_size=6), st.integers(0, 5), st.integers(1, 6))
def test_the_coverage_agrees_with_counting_every_realization(spans, first, batches):
    held, stored = np.zeros((4, 550), bool), []
    for points, batch, length in spans:
        tile = Tile(np.array(sorted(points)), batch * BATCH, min(550, batch * BATCH + length))
        stored.append(Stored(tile, None, 0, 8))
        held[tile.points, tile.start : 550 if tile.stop == 550 else tile.stop // 100 * 100] = True
    coverage = Coverage(4, 550, stored)
    assert coverage.done().tolist() == held.sum(axis=1).tolist()

    asked = Tile(np.array([3, 0, 2]), first * BATCH, min(550, (first + batches) * BATCH))
    wanted, given_back = np.zeros((2, 4, 550), int)
    wanted[asked.points, asked.start : asked.stop] = 1
    for tile in coverage.missing(asked):
        given_back[tile.points, tile.start : tile.stop] += 1
    assert (given_back == wanted * ~held).all()
