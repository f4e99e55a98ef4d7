"""What any dynamics provides: a state, a step, a response to a cue, and an error.

A dynamics is a named tuple. Its arrays are its parameters, as (point, 1) or (realization,), and the
compiled code takes them as arguments. All else in it is its *form*, for which that code is built.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Protocol

from numpy.typing import NDArray

from hpcnav.lanes import Lanes, sqrt
from hpcnav.streams import StreamKey

# Every sweepable key at some points, as (point, 1); as (1, 1) where they all share its value.
Values = Mapping[str, NDArray[Any]]
State = Any  # a named tuple of lanes, one of which is `error`


class Here(NamedTuple):
    """The animal at one time. The ring has one coordinate, and the plane two."""

    time: Lanes
    position: tuple[Lanes, ...]
    velocity: tuple[Lanes, ...]

    def names(self) -> dict[str, Lanes]:
        """As expressions know them."""
        if len(self.position) == 1:
            (position,), (velocity,) = self.position, self.velocity
            return {
                "t": self.time,
                "position": position,
                "velocity": velocity,
                "speed": abs(velocity),
            }
        (x, y), (vx, vy) = self.position, self.velocity
        return {
            "t": self.time,
            "x": x,
            "y": y,
            "vx": vx,
            "vy": vy,
            "speed": sqrt(vx * vx + vy * vy),
        }


class Piece(NamedTuple):
    """A step, or its part between two cues. The animal runs along it in a straight line."""

    start: Here
    end: Here
    length: Lanes  # in steps, above 0 and at most 1
    noise: tuple[Lanes, ...]  # Wiener increments by channel, each with the variance `length`


class Step(NamedTuple):
    """What became of a state over a piece. The functions are called only if a measure asks."""

    state: State
    squares: Lanes  # ∫r², with time in steps
    reached: Lanes  # the error at the end, before any wrapping
    # The state at a fraction of the piece, given the animal there and `Draws.at_samples`.
    between: Callable[[Lanes, Here, tuple[Lanes, ...]], State]
    noise_variance: Callable[[], Lanes]  # what noise added to the error's; None without any


class Draws(NamedTuple):
    """The random numbers that a dynamics needs as it runs."""

    channels: tuple[int, ...]  # of its white noises
    at_cues: tuple[StreamKey, ...]
    at_samples: tuple[StreamKey, ...]  # for the noise's path between steps


class Dynamics(Protocol):
    @property
    def draws(self) -> Draws: ...

    @property
    def network(self) -> Any:
        """The paper's `Network`, if that holds the estimate; or None."""

    def start(self, here: Here) -> State: ...

    def weights(self, length: Lanes) -> Any:
        """All that depends on a piece's length alone. For whole steps it is worked out once."""

    def step(self, state: State, weights: Any, piece: Piece) -> Step: ...

    def at_cue(
        self, state: State, here: Here, normal: tuple[Lanes, ...], draws: tuple[Lanes, ...]
    ) -> State:
        """`normal` is the wall's, on the plane. `draws` are those of `Draws.at_cues`."""

    def names(self, state: State, here: Here) -> dict[str, Lanes]:
        """What expressions can read, bar `error`."""

    def modes(self, state: State) -> tuple[Any, ...]:
        """The bump's Fourier modes z₀, z₁, … in its own frame, or none without a network."""
