"""What a scheme for the paper's feedback is given, and what it returns. Time is in steps."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from hpcnav.dynamics.network.interface import Network
from hpcnav.lanes import Lanes


class Loop(NamedTuple):
    """The network, and the rates of the feedback around it."""

    network: Network
    strength: Lanes  # λ
    relaxation: Lanes  # at which the feedback's push fades: 1/τ, or λ if it is continuous
    wrap: bool


class State(NamedTuple):
    error: Lanes  # r
    control: Lanes  # v_c under discrete feedback
    drift: Lanes  # F + φ over the last step, under continuous feedback
    network: Any


class Motion(NamedTuple):
    """The animal's, over a piece of a step, and the noise."""

    position: Lanes  # at the start
    travel: Lanes
    noise: tuple[Lanes, ...]


class Stepped(NamedTuple):
    state: State  # its error is not wrapped
    squares: Lanes  # ∫r²
    push: Lanes  # the part of the path that bends is −push·(1 − e^(−zu))/z, for u from 0 to 1


@dataclass(frozen=True)
class Scheme:
    weights: Callable[[Loop, Lanes], Any]  # all that depends on a piece's length alone
    step: Callable[[Loop, Any, State, Motion], Stepped]
