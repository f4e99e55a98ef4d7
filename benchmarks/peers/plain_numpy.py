"""numpy, over blocks of points that stay in the cache."""

from collections.abc import Callable

import numpy as np

from benchmarks.peers import equations
from benchmarks.workloads import Answer, Work

_LANES = 8192


def prepare(work: Work) -> Callable[[], Answer]:
    travel, cued = np.diff(work.true), work.cues.any(axis=1)

    def block(points: slice) -> tuple[np.ndarray, np.ndarray]:
        given = (work.strength[points, None], 1 - work.dt / work.decay[points, None], work.profile)
        state = equations.initial(np, work, (len(given[0]), work.realizations), float)
        samples = []
        for k in range(len(travel)):
            kick = None if work.kicks is None else work.kicks[k]
            now = (work.true[k], travel[k], work.cues[k] if cued[k] else None, kick)
            state = equations.step(np, work, given, state, now)
            if (k + 1) % work.every == 0:
                samples.append(equations.moments(np, work.true[k + 1] - state[2]))
        return equations.log_error(np, work, state[1]), np.stack(samples, axis=-1)

    def run() -> Answer:
        size = max(1, _LANES // work.realizations)
        with np.errstate(all="ignore"):
            blocks = [block(slice(i, i + size)) for i in range(0, len(work.strength), size)]
        return Answer(*map(np.concatenate, zip(*blocks, strict=True)))

    return run
