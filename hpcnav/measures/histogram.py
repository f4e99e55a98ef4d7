"""The distribution of the error at each sample time."""

from dataclasses import dataclass

import numpy as np

from hpcnav.job import Job
from hpcnav.lanes import Lanes, clip, where
from hpcnav.measures.interface import Instant, Measure
from hpcnav.measures.sums import Counted, Sum
from hpcnav.statistics import Contents, Total


@dataclass(frozen=True)
class Histogram(Measure):
    """A bin holds its lower edge, and the last its upper edge too, as in numpy."""

    first: float
    last: float
    count: int

    def contents(self, job: Job) -> Contents:
        edges = np.linspace(self.first, self.last, self.count + 1)
        quantities = (
            Total("error_histogram", "realizations in each bin of r", ("time", "error_bin"), "<i8"),
            Total(
                "error_outside", "realizations below and above the bins", ("time", "side"), "<i8"
            ),
        )
        centres = (edges[:-1] + edges[1:]) / 2
        return Contents(quantities, {"error_bin": centres, "side": np.array([-1, 1])})

    def sums(self, job: Job) -> tuple[Sum, ...]:
        bins = self.count + 2  # with one below and one above
        counts = (
            ("error_histogram", range(1, bins - 1)),
            ("error_outside", range(0, bins, bins - 1)),
        )
        return (Counted("error bin", bins, counts),)

    def at_sample(self, instant: Instant) -> dict[str, Lanes]:
        # A little more, so that rounding puts no value on an edge into the bin below it.
        density = self.count / (self.last - self.first) * (1 + 1e-15)
        inside = clip((instant.error - self.first) * density + 1.0, 0.0, float(self.count))
        return {"error bin": where(instant.error > self.last, self.count + 1.0, inside)}
