"""numpy, over blocks of points that stay in the cache."""

from collections.abc import Callable

import numpy as np

from benchmarks.peers import models
from benchmarks.peers.work import Answer, Work

_LANES = 8192


def prepare(work: Work) -> Callable[[], Answer]:
    inputs = [{name: rows[k] for name, rows in work.inputs.items()} for k in range(work.steps)]
    for now in inputs:
        if "cues" in now and not now["cues"].any():
            now["cues"] = None

    def block(points: slice) -> tuple[np.ndarray, np.ndarray]:
        gains, samples = work.gains[:, points, None], []
        state = (*(np.tile(row, (gains.shape[1], 1)) for row in work.start), 0.0)
        for taken, now in enumerate(inputs, start=1):
            state = models.step(np, work, gains, work.profile, state, now)
            if taken % work.every == 0:
                samples.append(models.moments(np, work, state))
        return models.log_error(np, work, state), np.stack(samples, axis=-1)

    def run() -> Answer:
        size = max(1, _LANES // work.realizations)
        with np.errstate(all="ignore"):
            blocks = [block(slice(i, i + size)) for i in range(0, work.gains.shape[1], size)]
        return Answer(*map(np.concatenate, zip(*blocks, strict=True)))

    return run
