"""One Euler step of each model, for any array library `xp`.

A step takes the rows of a point's gains, of the profile and of the state, and the inputs now. No
angle has more than one sine and one cosine taken of it.
"""

import math
from typing import Any

from benchmarks.peers.work import Work

Rows = tuple[Any, ...]


def step(xp: Any, work: Work, gains: Rows, profile: Rows, state: Rows, now: dict) -> Rows:
    """The state's last row is Σr²."""
    *state, squares = state
    after = _STEPS[work.model](xp, work, gains, profile, state, now)
    if work.model == "open_field":
        return *after, squares + state[0] ** 2 + state[2] ** 2
    return *after, squares + error(xp, work, state) ** 2


def error(xp: Any, work: Work, state: Rows) -> Any:
    if work.model == "bayesian":
        return _wrapped(xp, state[0] - xp.arctan2(state[2], state[1]))
    return xp.sqrt(state[0] ** 2 + state[2] ** 2) if work.model == "open_field" else state[0]


def moments(xp: Any, work: Work, state: Rows) -> Any:
    """Over the last axis, which holds the realizations."""
    r = error(xp, work, state)
    return xp.stack([r.mean(-1), xp.abs(r).mean(-1), r.var(-1, ddof=1)], axis=-1)


def log_error(xp: Any, work: Work, state: Rows) -> Any:
    return 0.5 * xp.log(work.dt * state[-1]).mean(-1)


def _reduced(xp: Any, work: Work, gains: Rows, profile: Rows, state: Rows, now: dict) -> Rows:
    (strength, fade), (error, control) = gains, state
    if now["cues"] is not None:
        control = control + strength * now["cues"] * error
    rate = control + _drift(xp, profile, now["truth"] - error) if len(profile) else control
    error = error - work.dt * rate
    return error - now["kicks"] if "kicks" in now else error, control * fade


def _field(xp: Any, work: Work, gains: Rows, profile: Rows, state: Rows, now: dict) -> Rows:
    """u = x cos + y sin, in closed form for a step rate and two harmonics of heterogeneity."""
    (strength, fade), (a1, b1, a2, b2), (error, control, x, y) = gains, profile, state
    if now["cues"] is not None:
        control = control + strength * now["cues"] * error
    inverse = 1 / xp.sqrt(x * x + y * y)
    c1, s1 = x * inverse, y * inverse
    c2, s2 = c1 * c1 - s1 * s1, 2 * s1 * c1
    cos = xp.clip(work.threshold * inverse, -1, 1)
    sin = xp.sqrt(1 - cos * cos)
    m0, m1, m2, m3 = 2 * xp.arccos(cos), 2 * sin, 2 * sin * cos, sin * (8 * cos * cos - 2) / 3
    along = m1 + 0.5 * ((a1 * c1 + b1 * s1) * (m0 + m2) + (a2 * c2 + b2 * s2) * (m1 + m3))
    across = 0.5 * ((b1 * c1 - a1 * s1) * (m0 - m2) + (b2 * c2 - a2 * s2) * (m1 - m3))
    along = (1 - work.dt) / inverse + work.dt * along
    across = work.dt * across + (now["moved"] + work.dt * control) * m1
    error = error + now["moved"] - xp.arctan2(across, along)
    return error, control * fade, along * c1 - across * s1, along * s1 + across * c1


def _bayesian(xp: Any, work: Work, gains: Rows, profile: Rows, state: Rows, now: dict) -> Rows:
    (information,), (heading, a, b) = gains, state
    fading, spread = (xp.sqrt(a * a + b * b) - 1) / 2, xp.sqrt(information)
    return (
        heading + math.sqrt(0.5) * now["dw_heading"],
        a + work.dt * (information * xp.cos(heading) - fading * a) + spread * now["dw_a"],
        b + work.dt * (information * xp.sin(heading) - fading * b) + spread * now["dw_b"],
    )


def _open_field(xp: Any, work: Work, gains: Rows, profile: Rows, state: Rows, now: dict) -> Rows:
    """A reduced network for each coordinate, which goes round once in a unit of length."""
    strength, fade = gains

    def along(axis: str, profile: Rows, error: Any, control: Any) -> Rows:
        control = control + strength * now[f"cues_{axis}"] * error
        drift = _drift(xp, profile, math.tau * (now[f"truth_{axis}"] - error))
        return error - work.dt * (control + drift) - now[f"kicks_{axis}"], control * fade

    return *along("x", profile[:4], *state[:2]), *along("y", profile[4:], *state[2:])


def _drift(xp: Any, profile: Rows, position: Any) -> Any:
    (a1, b1, a2, b2), angle = profile, _wrapped(xp, position)  # small angles are faster
    sin, cos = xp.sin(angle), xp.cos(angle)
    return sin * (a1 + 2 * a2 * cos) + cos * (b1 + 2 * b2 * cos) - b2


def _wrapped(xp: Any, angle: Any) -> Any:
    return angle - math.tau * xp.rint(angle * (1 / math.tau))


_STEPS = {"reduced": _reduced, "field": _field, "bayesian": _bayesian, "open_field": _open_field}
