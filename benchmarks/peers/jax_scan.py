"""JAX: a jitted scan over steps, mapped over blocks of points that stay in the cache."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from benchmarks.peers import equations
from benchmarks.workloads import Answer, Work

jax.config.update("jax_enable_x64", True)

_LANES = 8192

# (work, given, state, inputs by step) → (∫r², moments by sample)
Solver = Callable[[Work, Any, Any, Any], tuple[Any, Any]]


def _scan(work: Work, given: Any, state: Any, inputs: Any) -> tuple[Any, Any]:
    def one_step(state: Any, now: Any) -> tuple[Any, None]:
        return equations.step(jnp, work, given, state, now), None

    def one_sample(state: Any, stretch: Any) -> tuple[Any, Any]:
        state, _ = jax.lax.scan(one_step, state, stretch)
        return state, equations.moments(jnp, stretch[0][-1] + stretch[1][-1] - state[2])

    stretches = jax.tree.map(lambda x: x.reshape(-1, work.every, *x.shape[1:]), inputs)
    state, moments = jax.lax.scan(one_sample, state, stretches)
    return state[1], moments


def prepare(work: Work, dtype: Any = np.float64, solve: Solver = _scan) -> Callable[[], Answer]:
    @jax.jit
    def sweep(points: Any, profile: Any, inputs: Any) -> Any:
        def one_point(point: Any) -> Any:
            state = equations.initial(jnp, work, (work.realizations,), dtype)
            rows = None if profile is None else tuple(profile)
            squares, moments = solve(work, (*point, rows), state, inputs)
            return equations.log_error(jnp, work, squares), moments.T

        return jax.lax.map(one_point, points, batch_size=max(1, _LANES // work.realizations))

    arguments = jax.tree.map(
        lambda x: jnp.asarray(x, dtype),
        (
            (work.strength, 1 - work.dt / work.decay),
            work.profile,
            (work.true[:-1], np.diff(work.true), work.cues, work.kicks),
        ),
    )
    compiled = sweep.lower(*arguments).compile()
    return lambda: Answer(*map(np.asarray, compiled(*arguments)))
