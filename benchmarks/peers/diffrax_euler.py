"""diffrax's Euler solver at a constant step, with the cues and the noise as a forcing."""

from collections.abc import Callable
from typing import Any

import diffrax
import jax
import jax.numpy as jnp

from benchmarks.peers import jax_scan, models
from benchmarks.peers.work import Answer, Work


def _solve(work: Work, step: Callable, state: Any, inputs: Any) -> tuple[Any, Any]:
    """Time is counted in steps, so that it indexes the forcing exactly."""
    steps = work.steps

    def rate(time: Any, state: Any, _: Any) -> Any:
        now = jax.tree.map(lambda x: x[time.astype(int)], inputs)
        return jax.tree.map(jnp.subtract, step(state, now), state)

    def sample(time: Any, state: Any, _: Any) -> Any:
        return models.moments(jnp, work, state)

    times = jnp.arange(work.every, steps + 1.0, work.every)
    saved = (diffrax.SubSaveAt(t1=True), diffrax.SubSaveAt(ts=times, fn=sample))
    last, moments = diffrax.diffeqsolve(
        diffrax.ODETerm(rate),
        diffrax.Euler(),
        t0=0.0,
        t1=float(steps),
        dt0=1.0,
        y0=state,
        saveat=diffrax.SaveAt(subs=saved),
        adjoint=diffrax.ForwardMode(),
        max_steps=steps,
    ).ys
    return tuple(row[0] for row in last), moments


def prepare(work: Work) -> Callable[[], Answer]:
    return jax_scan.prepare(work, solve=_solve)
