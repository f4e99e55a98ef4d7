"""The archive's variables, and how they are made from folded results and turned back into them."""

from collections.abc import Iterator
from dataclasses import dataclass

import h5py
import numpy as np
from numpy.typing import NDArray

from hpcnav.job import Job
from hpcnav.statistics import MEAN, MEAN_ABS, VARIANCE
from hpcnav.storage.assembly import Block
from hpcnav.storage.chunks import Shape, block_shape, boxes, points_in
from hpcnav.storage.rows import Layout
from hpcnav.tiles import Points

WHOLE = "fold/whole_batches"

# The variables that hold each row of the moments: its sample times, and its last column.
MOMENTS = {
    MEAN: ("mean_error", "log_error"),
    MEAN_ABS: ("mean_abs_error", "cue_count"),
    VARIANCE: ("error_variance", "fold/log_error_variance"),
}


@dataclass(frozen=True)
class Variable:
    name: str
    meaning: str
    trailing: tuple[str, ...] = ()  # its dimensions after the job's axes
    dtype: str = "<f8"


def variables(job: Job, *, partial_batches: bool) -> list[Variable]:
    """The variables of a job's archive."""
    listed = [
        Variable("log_error", "mean log error R"),
        Variable("log_error_sem", "standard error of the mean log error"),
        Variable("mean_error", "mean error r", ("time",)),
        Variable("mean_abs_error", "mean absolute error |r|", ("time",)),
        Variable("error_variance", "variance of the error r", ("time",)),
        Variable("cue_count", "mean number of cues"),
        Variable("completed", "realizations computed", dtype="<i8"),
        Variable("diverged", "realizations that diverged", dtype="<i8"),
        Variable("fold/log_error_variance", "variance of the log error R"),
    ]
    if job.samples:
        listed.append(Variable("log_error_samples", "log error R", ("realization",)))
    if job.trajectories:
        listed.append(Variable("error_trajectories", "error r", ("trajectory", "time")))
    if partial_batches:
        listed.append(Variable(WHOLE, "moments of the whole batches", ("fold/column",)))
    return listed


def block_of(job: Job) -> Shape:
    """The shape of the blocks of points in which a job's archive is written and read."""
    return block_shape(job.shape, Layout.of(job).row_bytes(0, job.realizations))


def to_values(block: Block) -> dict[str, NDArray]:
    """Every variable's values, with the points along the first dimension."""
    moments = block.total[:, :-1].reshape(len(block.total), 3, -1)
    values: dict[str, NDArray] = {
        "log_error_sem": np.sqrt(moments[:, VARIANCE, -1] / np.maximum(block.completed, 1)),
        "completed": block.completed,
        "diverged": np.nan_to_num(block.total[:, -1]).astype(np.int64),
        "log_error_samples": block.samples,
        "error_trajectories": block.trajectories,
        WHOLE: block.whole,
    }
    for row, (series, last) in MOMENTS.items():
        values[series], values[last] = moments[:, row, :-1], moments[:, row, -1]
    return values


def read_blocks(file: h5py.File, job: Job) -> Iterator[tuple[Points, Block]]:
    """The inverse of `to_values`, for each block of an archive, with its points."""
    listed = variables(job, partial_batches=WHOLE in file)
    datasets = {variable.name: file[variable.name] for variable in listed}
    layout = Layout.of(job)
    for box in boxes(job.shape, block_of(job)):
        points = points_in(box, job.shape).ravel()
        values = {name: np.reshape(x[box], (len(points), -1)) for name, x in datasets.items()}
        yield points, _from_values(values, layout)


def _from_values(values: dict[str, NDArray], layout: Layout) -> Block:
    names = [name for row in sorted(MOMENTS) for name in MOMENTS[row]]
    total = np.concatenate([values[name] for name in [*names, "diverged"]], axis=1)
    nothing = total[:, :0]
    paths = values.get("error_trajectories", nothing)
    return Block(
        values["completed"].ravel(),
        total,
        values.get(WHOLE, total),
        values.get("log_error_samples", nothing),
        paths.reshape(len(total), layout.trajectories, layout.times),
    )
