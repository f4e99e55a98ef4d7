"""Where the error runs away, judged from the results alone, so that it holds for every model."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hpcnav.measures.interface import DIVERGED

# Smaller errors may be rounding, which grows by fits and starts.
NEGLIGIBLE = 1e-9
# Over the second half of a run, drift doubles the error, and a drift that itself grows steadily
# quadruples it. Diffusion multiplies it by √2 whenever the time doubles.
_LATE_GROWTH = 5.0
_EARLY_GROWTH = 2.0


def is_growing(mean_abs_error: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Whether ⟨|r|⟩, with the sample times last, grows faster than any drift would make it.

    That is where its peak so far grows fivefold in the second half of the run, and had already
    doubled in the second quarter: an error that merely sets in late has not. A weak instability can
    escape this in a short run, and with under five sample times all do.
    """
    times = mean_abs_error.shape[-1]
    peak = np.maximum.accumulate(mean_abs_error, axis=-1)
    quarter, half, whole = (peak[..., -((1 - times) // part)] for part in (4, 2, 1))
    growing = (whole > _LATE_GROWTH * half) & (half > _EARLY_GROWTH * quarter)
    return np.asarray(growing & (whole > NEGLIGIBLE) & (times >= 5))


def has_diverged(mean_abs_error: NDArray[np.float64], count: ArrayLike) -> NDArray[np.bool_]:
    """Whether ⟨|r|⟩ of `count` realizations is large enough to hold one frozen at the limit."""
    return np.asarray(mean_abs_error * np.asarray(count) >= 0.999 * DIVERGED)
