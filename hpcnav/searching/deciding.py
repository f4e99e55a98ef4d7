"""What to try after a round, and what to say of an optimum when there is no more to try."""

from dataclasses import dataclass, replace

import numpy as np

from hpcnav.searching.patches import Patch, Range
from hpcnav.searching.placing import Estimate, Placing

_SHARE = 1 / 3  # of the tolerance: an error below this is left as it is
_AIM = 0.6  # of the tolerance, for sampling, so that a search seldom ends on a lucky round
_MOST_GROWTH = 3  # doublings of the realizations in one round
_MOST_HALVINGS = 3  # of the step, likewise
_FEW_POINTS = 12  # in a row
_VAGUE = 1 / 4  # of the range: a wider interval places nothing


@dataclass(frozen=True)
class Plan:
    patch: Patch
    doublings: int = 0  # of the first round's realizations
    halvings: int = 0  # of the job's step


def next_plan(plan: Plan, placing: Placing, ranges: list[Range], within: float) -> Plan | None:
    """A plan that shrinks the largest errors; None if that is needless or cannot be done."""
    estimates = placing.estimates
    if not estimates or any(x.tied == 1 or (x.tied and not placing.random) for x in estimates):
        return None
    reaches = _reaches(placing, ranges, within)
    if _precise(estimates, reaches) and not placing.cut_off:
        return None
    errors = [[max(*x.sampling, x.tied), max(x.spacing), x.step] for x in estimates]
    sampling, spacing, step = np.max(errors / np.array(reaches)[:, None], axis=0)

    patch = plan.patch.around(placing.rows, placing.stretches)
    if spacing > _SHARE and not placing.cut_off:
        patch = _finer(plan.patch, placing, spacing / max(_SHARE, sampling))
    refined = patch.inner_cells > plan.patch.inner_cells
    refined |= patch.outer_cells > plan.patch.outer_cells

    if step > max(_SHARE, sampling, spacing * refined):
        halvings = plan.halvings + _powers_of_two((step / _SHARE) ** 0.5, _MOST_HALVINGS)
        whole = Patch.whole(ranges)
        if max(x.step for x in estimates) > 1 / whole.inner_cells:
            return Plan(whole, 0, halvings)  # such a step may have hidden a better place
        return Plan(patch, plan.doublings, halvings)
    if sampling > max(_SHARE, spacing * refined / 2):
        growth = _powers_of_two((sampling / _AIM) ** 2, _MOST_GROWTH)
        return Plan(patch, plan.doublings + growth, plan.halvings)
    return replace(plan, patch=patch) if refined or placing.cut_off else None


def doubts(placing: Placing, ranges: list[Range], within: float, *, spent: bool) -> set[str]:
    """The flags of `optimum` that the last round raises. `spent` is whether a limit ended it."""
    if not placing.estimates:
        return {"all_diverged"}
    raised = set()
    for estimate, reach in zip(placing.estimates, _reaches(placing, ranges, within), strict=True):
        low, high = bounds(estimate)
        meets_end = low <= 0 or high >= 1
        if _precise([estimate], [reach]):
            raised |= {"at_edge"} if meets_end else set()
        elif estimate.rival:
            raised.add("two_minima")
        elif estimate.tied or high - low > _VAGUE:
            raised.add("flat")
        else:
            raised.add("unfinished" if spent else "unresolved")
            raised |= {"at_edge"} if estimate.place in (0, 1) else set()
    if raised & {"two_minima", "flat"}:  # which is why the other axis is unsure too
        return raised - {"unfinished", "unresolved"}
    return raised | ({"unresolved"} if placing.cut_off or placing.at_cliff else set())


def bounds(estimate: Estimate) -> tuple[float, float]:
    """The 95 % interval. The first of equally low points is taken for the optimum."""
    below, above = estimate.error
    return max(estimate.place - below, 0), min(estimate.place + max(above, estimate.tied), 1)


def _finer(patch: Patch, placing: Placing, excess: float) -> Patch:
    """A finer patch, for a spacing whose error is `excess` times that of sampling."""
    if excess > 1 / 2:
        factor = 4 if excess > 8 else 2
        return patch.around(placing.rows, placing.stretches, (factor, factor))
    # Coarse rows put ripples in a valley's floor, and these pass for an error of sampling.
    options = [patch.around(placing.rows, placing.stretches, (1, factor)) for factor in (4, 2, 1)]
    return next((each for each in options if each.width <= _FEW_POINTS), options[-1])


def _reaches(placing: Placing, ranges: list[Range], within: float) -> list[float]:
    return [each.reach(x.place, within) for each, x in zip(ranges, placing.estimates, strict=True)]


def _precise(estimates: list[Estimate], reaches: list[float]) -> bool:
    return all(max(*x.error, x.tied) <= reach for x, reach in zip(estimates, reaches, strict=True))


def _powers_of_two(factor: float, most: int) -> int:
    return int(np.clip(np.ceil(np.log2(factor)), 1, most))
