"""A model of the user's own: dx = a(x, t) dt + Σ gₖ(x, t) dWₖ in Itô's sense, and jumps at cues.

Euler–Maruyama takes a and g at the step's start. The default scheme is Heun's, which goes on from
there:

    x̃ = x + a(x, t) h + Σ gₖ(x, t) ΔWₖ        x′ = x̃ + [a(x̃, t + h) − a(x, t)] h/2

It is of second order in the drift and, where g is constant, in every mean over the noise.

With a `drive`, the estimate is one more state. Its rate is the drive, and the network's slip is
added to it where the others have their noise.
"""

from typing import Any, NamedTuple

import numpy as np

from hpcnav.dynamics.interface import Draws, Here, Piece, Step, Values
from hpcnav.dynamics.network.interface import Move, Network, sine_channel
from hpcnav.expressions.equations import Equations
from hpcnav.expressions.evaluating import PLAIN, Terms, count_draws, evaluate, execute
from hpcnav.expressions.tree import Call, names_in, walk
from hpcnav.job import Job
from hpcnav.lanes import Lanes, rint, sqrt, where
from hpcnav.streams import Purpose, Streams

Variables = dict[str, Lanes]

# The flow is read this far inside a step, so that a switch such as `t < 10` is exact at its edge.
_INSIDE = 4e-15  # relative
_JUST_AFTER_ZERO = 1e-300
_NUDGE = 1e-4  # of a step's noise: by this the error's response to it is found


class State(NamedTuple):
    error: Lanes
    variables: Variables
    network: Any = ()
    slip_rate: Lanes = 0.0  # the network's, over the last step and without its noise


class Model(NamedTuple):
    """A `Dynamics`."""

    equations: Equations
    parameters: Variables
    first_draws: dict[str, tuple[Lanes, ...]]  # for `start`
    network: Network | None
    euler: bool
    cue_noise: Lanes | None
    dimensions: int
    dt: Lanes

    def start(self, here: Here) -> State:
        held = {} if self.network is None else {"estimate": here.position[0]}
        assigned, _ = execute(self.equations.start, self._names(held, here), self.first_draws)
        network = () if self.network is None else self.network.start(*here.position)
        return self._state(State(0.0, {}, network), assigned | held, here)

    def at_cue(
        self, state: State, here: Here, normal: tuple[Lanes, ...], draws: tuple[Lanes, ...]
    ) -> State:
        drawn = dict(zip(self.draws.at_cues, draws, strict=True))
        reported = here.position
        if self.cue_noise is not None:
            errors = _drawn_for(Purpose.CUE_ERROR, drawn)
            reported = tuple(x + self.cue_noise * e for x, e in zip(reported, errors, strict=True))
        names = ("cue_x", "cue_y", "normal_x", "normal_y") if normal else ("cue",)
        assigned, _ = execute(
            self.equations.on_cue,
            self.names(state, here) | dict(zip(names, reported + normal, strict=True)),
            {
                "randn": _drawn_for(Purpose.CUE_NORMAL, drawn),
                "rand": _drawn_for(Purpose.CUE_UNIFORM, drawn),
            },
        )
        after = {name: assigned.get(name, value) for name, value in state.variables.items()}
        return self._state(state, after, here)

    def weights(self, length: Lanes) -> Lanes:
        return length * self.dt

    def step(self, state: State, h: Lanes, piece: Piece) -> Step:
        start = piece.start._replace(time=piece.start.time * (1 + _INSIDE) + _JUST_AFTER_ZERO)
        end = piece.end._replace(time=piece.end.time * (1 - _INSIDE))
        x, first = state.variables, self._flow(state.variables, start)
        wiener = {
            noise: sqrt(self.dt) * increment
            for noise, increment in zip(self.equations.noises, piece.noise, strict=False)
        } | {PLAIN: h}
        moved = {
            name: sum((factor * wiener[key] for key, factor in terms.items()), x[name])
            for name, terms in first.items()
        }
        after = state
        if self.network is not None:
            after, slip = self._slip(self.network, state, x | moved, first, piece._replace(end=end))
            moved["estimate"] = moved["estimate"] + slip
        bends = {}
        if not self.euler:
            for name, terms in self._flow(x | moved, end).items():
                if PLAIN in terms:
                    bends[name] = (0.5 * h) * (terms[PLAIN] - first[name][PLAIN])
                    moved[name] = moved[name] + bends[name]
        after = self._state(after, x | moved, piece.end)

        def between(u: Lanes, here: Here, normals: tuple[Lanes, ...]) -> State:
            """On the parabola of the two rates, with a Brownian bridge for each noise."""
            inside, middle = dict(x), u * (1.0 - u)
            for name in moved:
                inside[name] = x[name] + u * (moved[name] - x[name]) - middle * bends.get(name, 0.0)
            for spread, normal in zip(self._spreads(first), normals, strict=False):
                inside = _shifted(inside, spread, sqrt(abs(middle * piece.length)) * normal)
            return self._state(state, inside, here)

        def noise_variance() -> Lanes:
            watched = names_in(self.equations.error)
            spreads = [spread for spread in self._spreads(first) if watched.intersection(spread)]
            if not spreads:
                return None
            nudged = (_shifted(x, spread, _NUDGE) for spread in spreads)
            origin = self._error(x, piece.start)
            responses = [
                (self._error(each, piece.start) - origin) * (1 / _NUDGE) for each in nudged
            ]
            return piece.length * sum((response * response for response in responses), 0.0)

        # The trapezoid rule also holds the mean square of the noise's path within the step.
        squares = (piece.length * state.error) * state.error
        if not self.euler:
            squares = 0.5 * (squares + (piece.length * after.error) * after.error)
        return Step(after, squares, after.error, between, noise_variance)

    def _flow(self, variables: Variables, here: Here) -> dict[str, Terms]:
        """a and each g, for the states that move."""
        names = self._names(variables, here)
        _, derivatives = execute(self.equations.flow, names)
        if self.equations.drive is not None:
            derivatives["estimate"] = {PLAIN: evaluate(self.equations.drive, names)}
        return derivatives

    def _slip(
        self,
        network: Network,
        state: State,
        trial: Variables,
        first: dict[str, Terms],
        piece: Piece,
    ) -> tuple[State, Lanes]:
        """The network's part of a step, given Euler's guess of the rest."""
        estimate, drive = state.variables["estimate"], first["estimate"][PLAIN]
        length, noise = piece.length, piece.noise[len(self.equations.noises) :]
        if self.euler:
            move = Move(length, length * self.dt * drive, estimate, noise)
            slip = network.euler_slip(state.network, move)
            return state._replace(network=slip.state), slip.angle
        trial = trial | {"estimate": trial["estimate"] + length * state.slip_rate}
        travel = 0.5 * length * self.dt * (drive + self._flow(trial, piece.end)["estimate"][PLAIN])
        slip = network.slip(state.network, Move(length, travel, estimate + 0.5 * travel, noise))
        rate = (slip.angle - slip.kick) / length
        return state._replace(network=slip.state, slip_rate=rate), slip.angle

    def _spreads(self, flow: dict[str, Terms]) -> list[Variables]:
        """For each noise, and then the network's: how far it moves the states in a whole step."""
        spreads = [
            {name: sqrt(self.dt) * terms[noise] for name, terms in flow.items() if noise in terms}
            for noise in self.equations.noises
        ]
        if self.network is not None and self.network.channels:
            spreads.append({"estimate": -sqrt(self.network.diffusion)})
        return spreads

    def _state(self, state: State, variables: Variables, here: Here) -> State:
        return state._replace(error=self._error(variables, here), variables=variables)

    def _error(self, variables: Variables, here: Here) -> Lanes:
        return evaluate(self.equations.error, self._names(variables, _on_time(here)))

    def _names(self, variables: Variables, here: Here) -> Variables:
        return self.parameters | here.names() | variables

    def names(self, state: State, here: Here) -> Variables:
        return self._names(state.variables, _on_time(here))

    def modes(self, state: State) -> tuple[Any, ...]:
        return () if self.network is None else self.network.modes(state.network)

    @property
    def draws(self) -> Draws:
        own = tuple(self._channel(noise) for noise in self.equations.noises)
        of_network = () if self.network is None else self.network.channels
        errors = ((Purpose.CUE_ERROR,), (Purpose.CUE_ERROR, 1))[: self.dimensions]
        at_cues = (
            *(() if self.cue_noise is None else errors),
            *((Purpose.CUE_NORMAL, n) for n in range(count_draws(self.equations.on_cue, "randn"))),
            *((Purpose.CUE_UNIFORM, n) for n in range(count_draws(self.equations.on_cue, "rand"))),
        )
        at_samples = (
            *((Purpose.SAMPLE_BRIDGE, channel) for channel in own),
            *[(Purpose.SAMPLE_BRIDGE,)] * bool(of_network),
        )
        return Draws(own + of_network, at_cues, at_samples)

    def _channel(self, noise: str) -> int:
        """It follows from the name, so a noise keeps its draws when the model is edited."""
        if noise == "xi" and self.network is None:
            return sine_channel(1)  # the paper's noise, so that the models can be compared in pairs
        return int.from_bytes(noise.encode())

    @classmethod
    def of(
        cls,
        job: Job,
        equations: Equations,
        values: Values,
        streams: Streams,
        network: Network | None,
    ) -> "Model":
        # Where no network takes them, the normal draws are the paper's α₁, β₁, α₂, …
        normal = Purpose.PROFILE if network is None else Purpose.START_NORMAL
        first_draws = {
            kind: tuple(streams.rows(0, count, purpose))
            for kind, purpose in (("randn", normal), ("rand", Purpose.START_UNIFORM))
            if (count := count_draws(equations.start, kind))
        }
        return cls(
            equations=equations,
            parameters={name: values[name] for name in job.parameters},
            first_draws=first_draws,
            network=network,
            euler=job.scheme == "euler",
            cue_noise=values["cue_noise"] if job.levels("cue_noise").any() else None,
            dimensions=1 if job.arena is None else 2,
            dt=np.float64(job.dt),
        )


def nanoseconds(equations: Equations) -> float:
    """Roughly, for a step of the default scheme."""
    expressions = [line.value for line in equations.flow] + [equations.error]
    nodes = [node for expression in expressions for node in walk(expression)]
    return 0.3 + 0.03 * len(nodes) + 0.8 * sum(isinstance(node, Call) for node in nodes)


def _on_time(here: Here) -> Here:
    """Three steps of 0.1 overshoot 0.3 by a rounding, which must not decide `t <= 0.3`."""
    decimal = rint(here.time * 1e9) / 1e9
    is_meant = abs(decimal - here.time) <= _INSIDE * here.time
    return here._replace(time=where(is_meant, decimal, here.time))


def _drawn_for(purpose: Purpose, drawn: dict[tuple, Lanes]) -> list[Lanes]:
    return [draw for key, draw in drawn.items() if key[0] == purpose]


def _shifted(variables: Variables, spread: Variables, amount: Lanes) -> Variables:
    return variables | {name: variables[name] + amount * size for name, size in spread.items()}
