"""JAX: a jitted scan over steps, mapped over blocks of points that stay in the cache."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from benchmarks.peers import models
from benchmarks.peers.work import Answer, Work

jax.config.update("jax_enable_x64", True)

_LANES = 8192

# (work, step(state, now), state, inputs by step) → (the last state, moments by sample)
Solver = Callable[[Work, Callable, Any, Any], tuple[Any, Any]]


def _scan(work: Work, step: Callable, state: Any, inputs: Any) -> tuple[Any, Any]:
    def one_sample(state: Any, stretch: Any) -> tuple[Any, Any]:
        state, _ = jax.lax.scan(lambda state, now: (step(state, now), None), state, stretch)
        return state, models.moments(jnp, work, state)

    stretches = jax.tree.map(lambda x: x.reshape(-1, work.every, *x.shape[1:]), inputs)
    return jax.lax.scan(one_sample, state, stretches)


def prepare(work: Work, dtype: Any = np.float64, solve: Solver = _scan) -> Callable[[], Answer]:
    @jax.jit
    def sweep(gains: Any, profile: Any, start: Any, inputs: Any) -> Any:
        def one_point(own: Any) -> Any:
            step = partial(models.step, jnp, work, own, profile)
            state, moments = solve(work, step, (*start, jnp.zeros_like(start[0])), inputs)
            return models.log_error(jnp, work, state), moments.T

        return jax.lax.map(one_point, gains, batch_size=max(1, _LANES // work.realizations))

    arrays = *map(tuple, (work.gains, work.profile, work.start)), work.inputs
    arguments = jax.tree.map(lambda x: jnp.asarray(x, dtype), arrays)
    compiled = sweep.lower(*arguments).compile()
    return lambda: Answer(*map(np.asarray, compiled(*arguments)))
