"""Writing an archive: an HDF5 file that is also valid netCDF-4."""

import io
import json
import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from hpcnav.job import Job
from hpcnav.job.definition import axes_under, values_at
from hpcnav.job.schema import POINT
from hpcnav.statistics import Contents, Quantity
from hpcnav.storage.archive import chunks
from hpcnav.storage.archive.chunks import Box, Shape
from hpcnav.storage.archive.header import FORMAT, FORMAT_VERSION
from hpcnav.storage.archive.variables import archive_contents, block_of, dtype_of, to_values
from hpcnav.storage.rows.coverage import Coverage
from hpcnav.storage.rows.folding import fold_rows
from hpcnav.storage.rows.layout import Layout, has_two_folds
from hpcnav.storage.threads import in_order

BYTES_FOR_EACH_THREAD = 32 * 2**20  # of rows, of which it then holds a few copies
FILTERS = {"shuffle": True, "compression": "gzip", "compression_opts": 1, "fletcher32": True}

Chunk = tuple[str, Shape, Any]  # a variable, the chunk's corner, and its bytes (or a scalar)


def write_archive(
    path: Path,
    job: Job,
    coverage: Coverage,
    provenance: dict[str, Any],
    threads: int,
    written: Callable[[int], None],
) -> None:
    """Write all that is stored, telling `written` the number of points in each block."""
    counts = np.unique(coverage.completed()).tolist()
    stored = archive_contents(Layout.of(job), partial_batches=any(map(has_two_folds, counts)))
    # The 1.10 format has checksums on all its metadata, the index of chunks included.
    with (
        _Sink(path, "w+") as sink,
        h5py.File(sink, "w", libver=("v110", "v110"), track_order=True) as file,
    ):
        _describe(file, job, stored, provenance)
        datasets = {variable.name: _create(file, job, variable) for variable in stored.quantities}
        shapes = {name: dataset.chunks for name, dataset in datasets.items()}
        for count, encoded in _encoded_blocks(job, coverage, shapes, threads):
            for name, corner, data in encoded:
                if corner:
                    datasets[name].id.write_direct_chunk(corner, data)
                else:
                    datasets[name][()] = data
            sink.check()
            sink.send_to_disk()
            written(count)
    sink.check()


class _Sink(io.FileIO):
    """A file that keeps write errors from HDF5, which cannot close a file cleanly after one."""

    _error: OSError | None = None
    _sent = 0  # bytes

    def write(self, data: Any) -> int:
        left = view = memoryview(data).cast("B")
        try:
            while left and not self._error:
                left = left[super().write(left) :]
        except OSError as error:
            self._error = error
        return len(view)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self._error = self._error or error
            return 0

    def send_to_disk(self) -> None:
        """Have Linux start on what is new, so that little is left for the sync at the end."""
        start, self._sent = self._sent, os.fstat(self.fileno()).st_size
        if hasattr(os, "posix_fadvise") and self._sent > start:
            with suppress(OSError):
                os.posix_fadvise(self.fileno(), start, self._sent - start, os.POSIX_FADV_DONTNEED)

    def check(self) -> None:
        if self._error:
            raise self._error


def _encoded_blocks(
    job: Job, coverage: Coverage, shapes: dict[str, Shape | None], threads: int
) -> Iterator[tuple[int, list[Chunk]]]:
    """Fold and compress the blocks on threads. Only the writing, which HDF5 does, is left."""
    layout = Layout.of(job)
    # Where one point is larger than a block, fewer are in memory at once.
    fitting = threads * BYTES_FOR_EACH_THREAD // layout.row_bytes(0, job.realizations)
    threads = max(1, min(threads, fitting))

    def encode(box: Box) -> tuple[int, list[Chunk]]:
        points = chunks.points_in(box, job.shape)
        values = to_values(layout, fold_rows(coverage, layout, points.ravel()))
        encoded: list[Chunk] = []
        for name, shape in shapes.items():
            array = values[name].reshape(points.shape + values[name].shape[1:])
            encoded += _chunks_of(name, array, box, shape) if shape else [(name, (), array)]
        return points.size, encoded

    return in_order(encode, chunks.boxes(job.shape, block_of(job)), threads)


def _chunks_of(name: str, array: NDArray, box: Box, shape: Shape) -> Iterator[Chunk]:
    for rest in chunks.boxes(array.shape[len(box) :], shape[len(box) :]):
        corner = tuple(side.start for side in box + rest)
        yield name, corner, chunks.encode(array[(slice(None),) * len(box) + rest], shape)


def _describe(file: h5py.File, job: Job, stored: Contents, provenance: dict[str, Any]) -> None:
    """Write the attributes, the coordinates, the job and the recording."""
    file.attrs.update(format=FORMAT, format_version=FORMAT_VERSION, realizations=job.realizations)
    for name, values in {**job.axes, **stored.coordinates}.items():
        _coordinate(file, name, values)
    for name, values in job.columns.items():
        _labels(file, name, values).dims[0].attach_scale(file[POINT])
    for name in job.tied:
        _tied(file, job, name)
    file["run/job"], file["run/provenance"] = job.to_toml(), json.dumps(provenance)
    if job.track is not None:
        sample = _coordinate(file, "recording/sample", range(len(job.track.time)))
        for name, values in job.track.columns.items():
            _series(file, f"recording/{name}", values).dims[0].attach_scale(sample)


def _coordinate(file: h5py.File, name: str, values: NDArray | range) -> h5py.Dataset:
    """A dimension scale, which xarray needs on every axis."""
    dataset = _labels(file, name, values)
    dataset.make_scale(name.rpartition("/")[2])
    return dataset


def _labels(file: h5py.File, name: str, values: NDArray | range) -> h5py.Dataset:
    """Values along one axis. netCDF has no booleans."""
    if isinstance(values, range) or values.dtype.kind not in "bUOT":
        return _series(file, name, values)
    if values.dtype.kind != "b":
        return file.create_dataset(name, data=values.tolist(), dtype=h5py.string_dtype())
    dataset = _series(file, name, values.astype(np.int8))
    dataset.attrs["dtype"] = "bool"
    return dataset


def _tied(file: h5py.File, job: Job, key: str) -> None:
    """A tied key, over the axes on which it depends."""
    axes = axes_under(job, [key])
    if not axes:
        file[key] = job.levels(key)[0]
        return
    shape = tuple(len(job.axes[axis]) for axis in axes)

    def in_box(box: Box) -> NDArray:
        points = chunks.points_in(box, shape)
        indices = dict(zip(axes, np.unravel_index(points.ravel(), shape), strict=True))
        return values_at(job, [key], indices)[key].reshape(points.shape)

    dataset = _filled(file, key, shape, in_box)
    for dimension, axis in zip(dataset.dims, axes, strict=True):
        dimension.attach_scale(file[axis])


def _series(file: h5py.File, name: str, values: NDArray | range) -> h5py.Dataset:
    def in_box(box: Box) -> NDArray:
        run = values[box[0]]
        return np.arange(run.start, run.stop, run.step) if isinstance(run, range) else run

    return _filled(file, name, (len(values),), in_box)


def _filled(
    file: h5py.File, name: str, shape: Shape, in_box: Callable[[Box], NDArray]
) -> h5py.Dataset:
    """A new dataset, whose values are made one chunk at a time."""
    chunk, dtype = chunks.chunk_shape((), shape), in_box((slice(0, 1),) * len(shape)).dtype
    dataset = file.create_dataset(name, shape, dtype, chunks=chunk, **FILTERS)
    for box in chunks.boxes(shape, chunk):
        corner = tuple(side.start for side in box)
        dataset.id.write_direct_chunk(corner, chunks.encode(in_box(box), chunk))
    return dataset


def _create(file: h5py.File, job: Job, variable: Quantity) -> h5py.Dataset:
    scales = [file[name] for name in (*job.axes, *variable.dims)]
    shape = tuple(len(scale) for scale in scales)
    chunk = chunks.chunk_shape(block_of(job), shape[len(job.shape) :])
    storage = {"chunks": chunk, **FILTERS} if shape else {}  # HDF5 cannot chunk a scalar
    dataset = file.create_dataset(variable.name, shape, dtype_of(variable), **storage)
    dataset.attrs["long_name"] = variable.meaning
    if job.columns or job.tied:  # netCDF's way to name coordinates that are no dimensions
        dataset.attrs["coordinates"] = " ".join([*job.columns, *job.tied])
    for dimension, scale in zip(dataset.dims, scales, strict=True):
        dimension.attach_scale(scale)
    return dataset
