"""The numpy kernel: the model's functions, called as they are on arrays of (point, realization)."""

import numpy as np

from hpcnav.kernels.ensemble import MEAN, MEAN_ABS, VARIANCE
from hpcnav.model.group import Group
from hpcnav.model.integrate import Clock, Draws, Run, advance
from hpcnav.model.lanes import Rows
from hpcnav.model.network import Array, Network
from hpcnav.statistics import BATCH


class NumpyEnsemble:
    """An `Ensemble`. Its rows are lists, so that storing a row never changes one that was read."""

    def __init__(self, group: Group, profile: Array, count: int) -> None:
        setup = group.setup
        self._group, self._shape = group, (group.size, count)
        self._state = _zeros(group.state_rows)
        self._net = Network(
            setup.sizes, setup.constants, setup.point[..., None], profile, _zeros(setup.state_rows)
        )

    def advance(self, clock: Clock, draws: Draws, moments: Array, kept: Array) -> None:
        group, samples = self._group, _zeros(len(clock.samples) - 1)
        point, between = group.point[..., None], _zeros(len(samples))
        run = Run(clock, draws, group.wrap, self._net, point, self._state, between, samples)
        with np.errstate(all="ignore"):  # in dead lanes, and in branches that `where` discards
            advance(group.model.start, group.slip, group.scheme.weights, group.scheme.step, run)
        for index, sample in enumerate(samples):
            errors = np.broadcast_to(sample, self._shape).copy()
            kept[:, :, index] = errors[:, : kept.shape[1]]
            for batch, out in enumerate(moments[..., index]):
                r = errors[:, batch * BATCH : (batch + 1) * BATCH]
                out[:, MEAN] = r[:, 0] + (r - r[:, :1]).mean(axis=1)  # exact if all are equal
                out[:, MEAN_ABS] = np.abs(r).sum(axis=1)
                out[:, VARIANCE] = np.square(r - out[:, MEAN, None]).sum(axis=1)

    def state(self, row: int) -> Array:
        return np.broadcast_to(self._state[row], self._shape)

    def network_state(self, row: int) -> Array:
        return np.broadcast_to(self._net.state[row], self._shape)


def _zeros(rows: int) -> Rows:
    return [np.float64(0)] * rows
