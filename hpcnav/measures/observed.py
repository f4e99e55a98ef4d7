"""The mean and the variance of an expression of the user's, at each sample time."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hpcnav.expressions.evaluating import evaluate
from hpcnav.expressions.tree import Expression
from hpcnav.job import Job
from hpcnav.lanes import Lanes, where
from hpcnav.measures.interface import Instant, Measure
from hpcnav.measures.sums import Averaged, Sum
from hpcnav.statistics import Contents, Derived, Mean, Powers, Variance


@dataclass(frozen=True)
class Observed(Measure):
    name: str
    expression: Expression

    def contents(self, job: Job) -> Contents:
        name, dims, mean = self.name, ("time",), f"{self.name}_mean"
        meaning = f"standard error of the variance of {name}"
        quantities = (
            Mean(mean, f"mean of {name}", dims),
            Variance(f"{name}_variance", f"variance of {name}", dims, of=mean),
            *(Powers(x, "sum of a power of the deviations", dims, of=mean) for x in self._powers),
            Derived(f"{name}_variance_sem", meaning, dims, compute=self._variance_sem),
        )
        return Contents(quantities, {})

    def sums(self, job: Job) -> tuple[Sum, ...]:
        mean, variance = f"{self.name}_mean", f"{self.name}_variance"
        return (Averaged(f"observed {self.name}", mean, variance, powers=self._powers),)

    def at_sample(self, instant: Instant) -> dict[str, Lanes]:
        value = evaluate(self.expression, instant.names())
        return {f"observed {self.name}": where(instant.diverged, np.nan, value)}

    @property
    def _powers(self) -> tuple[str, str]:
        return f"fold/{self.name}_cubes", f"fold/{self.name}_fourths"

    def _variance_sem(self, values: Mapping[str, NDArray], completed: NDArray[np.int64]) -> NDArray:
        """From the fourth moment, since a value such as cos r is far from normal."""
        variance, n = values[f"{self.name}_variance"], completed[:, None]
        with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
            return np.sqrt((values[self._powers[1]] / n - variance**2 * (n - 3) / (n - 1)) / n)
