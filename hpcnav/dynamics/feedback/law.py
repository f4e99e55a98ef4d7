"""The paper's model: a network whose drive is v + v_c, with the error r = Δ_true − Δ fed back.

continuous:  v_c = λr
discrete:    v_c′ = −v_c/τ, and each cue adds λ(r + η)
"""

from typing import Any, NamedTuple

import numpy as np

from hpcnav.dynamics.feedback import euler, midpoint
from hpcnav.dynamics.feedback.midpoint import curve
from hpcnav.dynamics.feedback.scheme import Loop, Motion, Scheme, State
from hpcnav.dynamics.interface import Draws, Here, Piece, Step, Values
from hpcnav.dynamics.network.interface import Network
from hpcnav.job import Job
from hpcnav.lanes import Lanes, shortest_arc, sqrt
from hpcnav.streams import Purpose

SCHEMES = {"midpoint": midpoint.SCHEMES, "euler": euler.SCHEMES}


class Feedback(NamedTuple):
    """A `Dynamics`."""

    loop: Loop
    scheme: Scheme
    continuous: bool
    cue_noise: Lanes | None
    dt: Lanes
    parameters: dict[str, Lanes]

    def start(self, here: Here) -> State:
        return State(0.0, 0.0, 0.0, self.network.start(*here.position))

    def at_cue(
        self, state: State, here: Here, normal: tuple[Lanes, ...], draws: tuple[Lanes, ...]
    ) -> State:
        seen = state.error if self.cue_noise is None else state.error + self.cue_noise * draws[0]
        return state._replace(control=state.control + self.loop.strength * self._wrapped(seen))

    def weights(self, length: Lanes) -> Any:
        return self.scheme.weights(self.loop, length)

    def step(self, state: State, weights: Any, piece: Piece) -> Step:
        (position,), (velocity,) = piece.start.position, piece.start.velocity
        motion = Motion(position, (velocity * self.dt) * piece.length, piece.noise)
        after, squares, push = self.scheme.step(self.loop, weights, state, motion)
        z, variance = piece.length * self.loop.relaxation, self.network.diffusion * piece.length

        def between(u: Lanes, here: Here, normals: tuple[Lanes, ...]) -> State:
            """On the scheme's path, with the spread that the noise has there."""
            so_far = curve(z * u)
            bend = push * u * (curve(z).end - so_far.end)
            error = state.error + (after.error - state.error) * u + bend
            if normals:
                spread = 1.0 - u
                if self.continuous:  # the feedback forgets noise within the step too
                    spread = curve(2.0 * z * u).end - u * curve(2.0 * z).end
                error = error + sqrt(abs(variance * u * spread)) * normals[0]
            return state._replace(error=self._wrapped(error), control=state.control * so_far.fade)

        def noise_variance() -> Lanes:
            if not (self.continuous and piece.noise):
                return variance if piece.noise else None
            # That of a free path which strays as far in mid-step: a factor of tanh(z/2)/(z/2).
            shape = curve(z)
            return variance * (2.0 * shape.end / (1.0 + shape.fade))

        wrapped = after._replace(error=self._wrapped(after.error))
        return Step(wrapped, squares, after.error, between, noise_variance)

    def names(self, state: State, here: Here) -> dict[str, Lanes]:
        control = self.loop.strength * state.error if self.continuous else state.control
        own = {"estimate": here.position[0] - state.error, "control": control / self.dt}
        return self.parameters | here.names() | own

    def modes(self, state: State) -> tuple[Any, ...]:
        return self.network.modes(state.network)

    def _wrapped(self, error: Lanes) -> Lanes:
        return shortest_arc(error) if self.loop.wrap else error

    @property
    def network(self) -> Network:
        return self.loop.network

    @property
    def draws(self) -> Draws:
        channels = self.network.channels
        at_cues = () if self.cue_noise is None else ((Purpose.CUE_ERROR,),)
        return Draws(channels, at_cues, ((Purpose.SAMPLE_BRIDGE,),) if channels else ())

    @classmethod
    def of(cls, job: Job, values: Values, network: Network) -> "Feedback":
        feedback, strength = values["feedback"].item(), values["strength"] * job.dt
        relaxation = strength if feedback == "continuous" else job.dt / values["decay"]
        return cls(
            loop=Loop(network, strength, relaxation, values["wrap"].item()),
            scheme=SCHEMES[job.scheme][feedback],
            continuous=feedback == "continuous",
            cue_noise=values["cue_noise"] if job.levels("cue_noise").any() else None,
            dt=np.float64(job.dt),
            parameters={name: values[name] for name in job.parameters},
        )
