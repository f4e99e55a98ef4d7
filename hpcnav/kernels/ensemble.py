"""The contract that both kernels keep."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

from hpcnav.kernels.integration import Run, Stretch
from hpcnav.lanes import WIDEST
from hpcnav.measures.sums import Sum
from hpcnav.statistics import Array

# The cost of a vector of realizations against one of points. With cues that differ between
# realizations, nearly every step is cut in some lane.
_SHARED_CUES, _OWN_CUES = 1.3, 8.0


class Size(NamedTuple):
    points: int
    realizations: int  # from the first of a batch on
    own_cues: bool  # whether cues differ between them


def across_points(size: Size) -> bool:
    """Whether vectors of points waste less than vectors of realizations."""
    of_points = math.ceil(size.points / WIDEST) * size.realizations
    of_realizations = size.points * math.ceil(size.realizations / WIDEST)
    return of_points <= of_realizations * (_OWN_CUES if size.own_cues else _SHARED_CUES)


# For each of a group's sums, the arrays that a stretch adds to. All start as zeros.
#   Averaged: the mean, Σ(x − mean)², and any Σ|x| or higher powers, each as (batch, point, sample)
#   Listed:   (point, realization, sample), for as many realizations as are kept
#   Counted:  (batch, point // WIDEST, sample, bin, point % WIDEST), in bytes, which hold a batch
#   Mapped:   each total, as (batch, point // WIDEST, replicate, bin, point % WIDEST)
# Neighbouring points often share a bin, and so a vector of them adds to places close together.
Outputs = Sequence[tuple[Array, ...]]


class Ensemble(Protocol):
    """The lanes of a group's points, for some realizations."""

    def __init__(self, run: Run, sums: Sequence[Sum], size: Size) -> None: ...

    def advance(self, stretch: Stretch, samples: int, outputs: Outputs) -> None: ...

    def ends(self) -> dict[str, Array]:
        """What the measures give at the end, as (point, realization)."""
