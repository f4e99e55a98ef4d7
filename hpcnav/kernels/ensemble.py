"""The contract that both kernels keep."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from hpcnav.kernels.integration import Run, Stretch
from hpcnav.measures.sums import Sum
from hpcnav.streams import Array


class Size(NamedTuple):
    points: int
    realizations: int  # from the first of a batch on
    own_cues: bool  # whether cues differ between them


# For each of a group's sums, the arrays that a stretch adds to. All start as zeros.
#   Averaged: the mean, Σ(x − mean)² and any Σ|x|, each as (batch, point, sample)
#   Listed:   (point, realization, sample), for as many realizations as are kept
#   Counted:  (batch, point, sample, bin)
#   Mapped:   each total, as (batch, point, replicate, bin)
Outputs = Sequence[tuple[Array, ...]]


class Ensemble(Protocol):
    """The lanes of a group's points, for some realizations."""

    def __init__(self, run: Run, sums: Sequence[Sum], size: Size) -> None: ...

    def advance(self, stretch: Stretch, samples: int, outputs: Outputs) -> None: ...

    def ends(self) -> dict[str, Array]:
        """What the measures give at the end, as (point, realization)."""
