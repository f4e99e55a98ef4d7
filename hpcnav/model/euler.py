"""The paper's scheme: Euler's method, of first order, for the position, the control and ∫r²."""

from collections.abc import Callable
from operator import attrgetter
from typing import NamedTuple

from hpcnav.model.control import RELAXATION, STRENGTH, Scheme, Span, Stepped
from hpcnav.model.lanes import Lanes, Rows, lanewise, spread
from hpcnav.model.network import Move, Network


class Weights(NamedTuple):
    length: Lanes
    fade: Lanes
    strength: Lanes


@lanewise
def weights(point: Rows, length: Lanes) -> Weights:
    return Weights(length, 1.0 - length * point[RELAXATION], point[STRENGTH])


@lanewise
def discrete(
    slip: Callable, net: Network, w: Weights, error: Lanes, control: Lanes, span: Span
) -> Stepped:
    """v_c′ = −v_c/τ."""
    travel, none = w.length * control + span.travel, spread(0.0)
    move = Move(w.length, travel, none, span.position - error, none, span.noise, span.row)
    slipped, _ = slip(net, move)
    after = error - w.length * control - slipped
    return Stepped(after, control * w.fade, error * error, none)


@lanewise
def continuous(
    slip: Callable, net: Network, w: Weights, error: Lanes, control: Lanes, span: Span
) -> Stepped:
    """v_c = λr."""
    return discrete(slip, net, w, error, w.strength * error, span)


_SLIP = attrgetter("euler_slip")
SCHEMES = {
    "discrete": Scheme("euler_discrete", weights, discrete, _SLIP),
    "continuous": Scheme("euler_continuous", weights, continuous, _SLIP),
}
