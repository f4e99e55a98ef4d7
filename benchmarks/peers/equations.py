"""One Euler step, for any array library `xp`. Each takes one sine and one cosine at the most."""

import math
from typing import Any

from benchmarks.workloads import Work

Arrays = tuple[Any, ...]


def initial(xp: Any, work: Work, shape: tuple[int, ...], dtype: Any) -> Arrays:
    """The control, ∫r², the encoded position, and the field's two coefficients."""
    start = [0.0, 0.0, work.true[0]]
    if work.field:
        amplitude = 2 * math.sin((math.pi - math.asin(work.threshold)) / 2)
        start += [amplitude * math.cos(work.true[0]), amplitude * math.sin(work.true[0])]
    return tuple(xp.full(shape, value, dtype) for value in start)


def step(xp: Any, work: Work, given: Arrays, state: Arrays, now: Arrays) -> Arrays:
    """`given` is λ, 1 − dt/τ and the profile. `now` is the true position, travel, cues and kick."""
    strength, fade, profile = given
    control, squares, position, *modes = state
    true, travel, cues, kick = now
    error = true - position
    if cues is not None:
        control = control + strength * cues * error
    travel = travel + work.dt * control
    if work.field:
        travel, *modes = _field(xp, work, profile, travel, *modes)
    elif profile is not None:
        angle = position - 2 * math.pi * xp.rint(
            position * (0.5 / math.pi)
        )  # small ones are faster
        sin, cos = xp.sin(angle), xp.cos(angle)
        a1, b1, a2, b2 = profile
        travel = travel + work.dt * (sin * (a1 + 2 * a2 * cos) + cos * (b1 + 2 * b2 * cos) - b2)
    if kick is not None:
        travel = travel + kick
    return (control * fade, squares + error * error, position + travel, *modes)


def _field(xp: Any, work: Work, profile: Any, travel: Any, x: Any, y: Any) -> Arrays:
    """u = x cos + y sin, in closed form for a step rate and two harmonics of heterogeneity."""
    inverse = 1 / xp.sqrt(x * x + y * y)
    c1, s1 = x * inverse, y * inverse
    c2, s2 = c1 * c1 - s1 * s1, 2 * s1 * c1
    cos = xp.clip(work.threshold * inverse, -1, 1)
    sin = xp.sqrt(1 - cos * cos)
    m0, m1, m2, m3 = 2 * xp.arccos(cos), 2 * sin, 2 * sin * cos, sin * (8 * cos * cos - 2) / 3
    a1, b1, a2, b2 = profile
    along = m1 + 0.5 * ((a1 * c1 + b1 * s1) * (m0 + m2) + (a2 * c2 + b2 * s2) * (m1 + m3))
    across = 0.5 * ((b1 * c1 - a1 * s1) * (m0 - m2) + (b2 * c2 - a2 * s2) * (m1 - m3))
    along = (1 - work.dt) / inverse + work.dt * along
    across = work.dt * across + travel * m1
    return xp.arctan2(across, along), along * c1 - across * s1, along * s1 + across * c1


def moments(xp: Any, error: Any) -> Any:
    """Over the last axis, which holds the realizations."""
    return xp.stack([error.mean(-1), xp.abs(error).mean(-1), error.var(-1, ddof=1)], axis=-1)


def log_error(xp: Any, work: Work, squares: Any) -> Any:
    return 0.5 * xp.log(work.dt * squares).mean(-1)
