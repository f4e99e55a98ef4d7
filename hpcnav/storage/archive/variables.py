"""The archive's variables, and how they are made from folded results and turned back into them."""

from collections.abc import Callable, Iterator

import h5py
import numpy as np
from numpy.typing import NDArray

from hpcnav.job import Job
from hpcnav.statistics import Contents, Derived, Quantity, Total
from hpcnav.storage.archive.chunks import Shape, block_shape, boxes, points_in
from hpcnav.storage.rows.folding import Block
from hpcnav.storage.rows.layout import Layout, named, side_by_side
from hpcnav.tiles import Points

COLUMN = "fold/column"
COMPLETED = Total("completed", "realizations computed", dtype="<i8")
WHOLE = Quantity("fold/whole_batches", "statistics of the whole batches", (COLUMN,))


def archive_contents(layout: Layout, *, partial_batches: bool) -> Contents:
    """A job's contents and storage's own variables, those with the fewest dimensions first."""
    listed = [*layout.contents.quantities, COMPLETED, *([WHOLE] if partial_batches else [])]
    return Contents(
        tuple(sorted(listed, key=lambda quantity: len(quantity.dims))),
        {**layout.contents.coordinates, COLUMN: range(layout.piece)},
    )


def dtype_of(quantity: Quantity) -> np.dtype:
    return np.dtype(quantity.dtype if isinstance(quantity, Total) else "<f8")


def block_of(job: Job) -> Shape:
    """The shape of the blocks of points in which a job's archive is written and read."""
    return block_shape(job.shape, Layout.of(job).row_bytes(0, job.realizations))


def to_values(layout: Layout, block: Block) -> dict[str, NDArray]:
    """Every variable's values, with the points along the first dimension."""
    values: dict[str, NDArray] = named(block.total, layout.summed) | block.kept
    for quantity in layout.contents.summed:
        if dtype_of(quantity).kind == "i":  # a count is 0 where nothing is computed
            values[quantity.name] = np.nan_to_num(values[quantity.name]).astype(dtype_of(quantity))
    for quantity in layout.contents.quantities:
        if isinstance(quantity, Derived):
            with np.errstate(all="ignore"):  # what is undefined is NaN
                derived = quantity.compute(values, block.completed)
            values[quantity.name] = np.asarray(derived, dtype_of(quantity))
    return values | {COMPLETED.name: block.completed, WHOLE.name: block.whole}


def read_blocks(
    file: h5py.File, job: Job, wanted: Callable[[Points], bool]
) -> Iterator[tuple[Points, Block]]:
    """The inverse of `to_values`, for each wanted block of an archive, with its points."""
    layout = Layout.of(job)
    names = [*layout.summed, *layout.kept, COMPLETED.name] + [WHOLE.name] * (WHOLE.name in file)
    datasets = {name: file[name] for name in names}
    for box in boxes(job.shape, block_of(job)):
        points = points_in(box, job.shape).ravel()
        if not wanted(points):
            continue
        values = {
            name: np.reshape(dataset[box], (len(points), *dataset.shape[len(box) :]))
            for name, dataset in datasets.items()
        }
        total = side_by_side([values[name] for name in layout.summed])
        kept = {name: values[name] for name in layout.kept}
        yield points, Block(values[COMPLETED.name], total, values.get(WHOLE.name, total), kept)
