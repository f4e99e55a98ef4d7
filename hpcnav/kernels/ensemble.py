"""The contract that both kernels keep."""

from typing import Protocol

from hpcnav.model.group import Group
from hpcnav.model.integrate import Clock, Draws
from hpcnav.model.network import Array

# The rows of a table of moments.
MEAN, MEAN_ABS, VARIANCE = range(3)


class Ensemble(Protocol):
    """The lanes of a group's points, for `count` realizations from the first of a batch on."""

    def __init__(self, group: Group, profile: Array, count: int) -> None: ...

    def advance(self, clock: Clock, draws: Draws, moments: Array, kept: Array) -> None:
        """Advance through a stretch, and write what its samples show.

        `moments` is (batch, point, 3, sample): ⟨r⟩, Σ|r| and Σ(r − ⟨r⟩)².
        `kept` is (point, realization, sample): r in the first realizations.
        """

    def state(self, row: int) -> Array:
        """A row of the integrator's state, as (point, realization)."""

    def network_state(self, row: int) -> Array:
        """A row of the model's state, likewise."""
