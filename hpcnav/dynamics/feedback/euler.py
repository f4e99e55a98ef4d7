"""The paper's scheme: Euler's method, of first order, for the position, the control and ∫r²."""

from typing import NamedTuple

from hpcnav.dynamics.feedback.scheme import Loop, Motion, Scheme, State, Stepped
from hpcnav.dynamics.network.interface import Move
from hpcnav.lanes import Lanes


class Weights(NamedTuple):
    length: Lanes
    fade: Lanes


def weights(loop: Loop, length: Lanes) -> Weights:
    return Weights(length, 1.0 - length * loop.relaxation)


def discrete(loop: Loop, w: Weights, state: State, motion: Motion) -> Stepped:
    """v_c′ = −v_c/τ."""
    stepped = _step(loop, w.length, state, state.control, motion)
    return stepped._replace(state=stepped.state._replace(control=state.control * w.fade))


def continuous(loop: Loop, w: Weights, state: State, motion: Motion) -> Stepped:
    """v_c = λr."""
    return _step(loop, w.length, state, loop.strength * state.error, motion)


def _step(loop: Loop, length: Lanes, state: State, control: Lanes, motion: Motion) -> Stepped:
    push = length * control
    move = Move(length, motion.travel + push, motion.position - state.error, motion.noise)
    slip = loop.network.euler_slip(state.network, move)
    after = state._replace(error=state.error - push - slip.angle, network=slip.state)
    return Stepped(after, (length * state.error) * state.error, push=0.0)


SCHEMES = {"discrete": Scheme(weights, discrete), "continuous": Scheme(weights, continuous)}
