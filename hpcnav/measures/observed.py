"""The mean and the variance of an expression of the user's, at each sample time."""

from dataclasses import dataclass

import numpy as np

from hpcnav.expressions.evaluating import evaluate
from hpcnav.expressions.tree import Expression
from hpcnav.job import Job
from hpcnav.lanes import Lanes, where
from hpcnav.measures.interface import Measure, Moment
from hpcnav.measures.sums import Averaged, Sum
from hpcnav.statistics import Contents, Mean, Variance


@dataclass(frozen=True)
class Observed(Measure):
    name: str
    expression: Expression

    def contents(self, job: Job) -> Contents:
        mean = Mean(f"{self.name}_mean", f"mean of {self.name}", ("time",))
        spread = Variance(
            f"{self.name}_variance", f"variance of {self.name}", ("time",), of=mean.name
        )
        return Contents((mean, spread), {})

    def sums(self, job: Job) -> tuple[Sum, ...]:
        return (Averaged(f"observed {self.name}", f"{self.name}_mean", f"{self.name}_variance"),)

    def at_sample(self, moment: Moment) -> dict[str, Lanes]:
        value = evaluate(self.expression, moment.names())
        return {f"observed {self.name}": where(moment.diverged, np.nan, value)}
