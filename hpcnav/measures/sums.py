"""The ways in which a kernel can sum what measures read off the lanes.

`value` and the like name what `at_sample` or `at_step` returns. The other names are quantities.
Each sum takes the realizations in order, so its bits do not depend on how they lie in the lanes.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Averaged:
    """At each sample: the mean and the variance over a batch, and perhaps one thing more."""

    value: str
    mean: str
    variance: str
    mean_abs: str | None = None
    powers: tuple[str, ...] = ()  # the third and the fourth


@dataclass(frozen=True)
class Listed:
    """At each sample: the value itself, in the realizations up to `stop`."""

    value: str
    kept: str
    stop: int


@dataclass(frozen=True)
class Counted:
    """At each sample: how many realizations lie in each bin. `bin` is rounded down."""

    bin: str
    bins: int
    counts: tuple[tuple[str, range], ...]  # each quantity with its bins


@dataclass(frozen=True)
class Mapped:
    """Over all steps: the totals of some values in each bin.

    The bin depends on the animal alone, and so not on the point.
    Realization j adds to the replicate j mod `replicates`.
    """

    bin: str
    shape: tuple[int, ...]  # of the bins, which are numbered in C order
    replicates: int
    totals: tuple[tuple[str, str], ...]  # each quantity with its value


Sum = Averaged | Listed | Counted | Mapped
