import io
import math

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hpcnav.storage.archive import chunks


def checksum_by_hdf5(data):
    with h5py.File(io.BytesIO(), "w") as file:
        values = np.frombuffer(data, np.uint8)
        dataset = file.create_dataset("x", data=values, chunks=values.shape, fletcher32=True)
        return int.from_bytes(dataset.id.read_direct_chunk((0,))[1][-4:], "little")


@given(st.binary(min_size=1, max_size=3000))
def test_checksum_is_that_of_hdf5(data):
    assert chunks.fletcher32(data) == checksum_by_hdf5(data)


@pytest.mark.parametrize("octet, length", [(0, 10), (255, 2), (255, 2**20 + 1), (255, 2**21)])
def test_checksum_at_its_extremes(octet, length):
    data = bytes([octet]) * length
    assert chunks.fletcher32(data) == checksum_by_hdf5(data)


@given(st.lists(st.integers(1, 12), max_size=4), st.integers(1, 600))
def test_boxes_tile_a_grid_within_their_budget(shape, most):
    shape = tuple(shape)
    sides = chunks.fit(shape, most)
    assert math.prod(sides) <= most
    points = [chunks.points_in(box, shape).ravel() for box in chunks.boxes(shape, sides)]
    assert sorted(np.concatenate(points)) == list(range(math.prod(shape)))


def test_no_axis_of_a_large_grid_is_favoured():
    block = chunks.block_shape((100, 100, 100), 10_000)
    assert block == (8, 8, 8)
    assert 8 * math.prod(chunks.chunk_shape(block, (1000,))) <= 2**20
