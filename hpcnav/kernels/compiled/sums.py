"""Running moments of the samples, by Welford's update, one realization after another.

Blocks of points are summed inside the time loop, where the work hides in the dynamics' latency.
Blocks of realizations are summed afterwards, with sample times in the lanes, to the same bits.
"""

from typing import NamedTuple

from hpcnav.kernels.compiled.memory import rows_of
from hpcnav.kernels.compiled.vector import WIDTH
from hpcnav.kernels.ensemble import MEAN, MEAN_ABS, VARIANCE
from hpcnav.model.lanes import Lanes, Rows, lanewise
from hpcnav.model.network import Array
from hpcnav.statistics import BATCH


class Sums(NamedTuple):
    """Where `record` puts a realization's samples."""

    moments: Rows  # three for each sample
    weight: float  # 1/n for the batch's n-th realization; 0 to leave the moments alone
    errors: Rows
    keep: bool  # whether to write `errors`


@lanewise
def weight_of(realization: int) -> float:
    return 1.0 / (realization % BATCH + 1)


def record(sums: Sums, sample: int, errors: Lanes) -> None:
    if sums.keep:
        sums.errors[sample] = errors
    if sums.weight:
        _update(sums.moments, 3 * sample, errors, sums.weight)


@lanewise
def add_realization(moments: Array, errors: Array, lane: int, weight: float, line: Array) -> None:
    """Add one lane of `errors`, which is (sample, lane), by way of a copy in `line`."""
    for sample in range(len(errors)):
        line[sample] = errors[sample, lane]
    for row in range(len(line) // WIDTH):
        _update(rows_of(moments), 3 * row, rows_of(line)[row], weight)


@lanewise
def _update(moments: Rows, row: int, error: Lanes, weight: float) -> None:
    shift = error - moments[row + MEAN]
    mean = shift * weight + moments[row + MEAN]
    moments[row + MEAN] = mean
    moments[row + MEAN_ABS] = abs(error) + moments[row + MEAN_ABS]
    moments[row + VARIANCE] = shift * (error - mean) + moments[row + VARIANCE]
