"""Exact results for the ring attractor and its reduced model.

Arguments take the names of job keys. Every number may be an array, and arrays broadcast; so may
`feedback`. Plain numbers give a number. A value that is out of range raises `InputError`.
"""

from hpcnav.theory.moments import (
    error_variance,
    first_cue_variance,
    mean_error,
    steady_error,
    steady_variance,
)
from hpcnav.theory.pinning import (
    field_speed,
    mean_speed,
    pinned_position,
    pinning_heterogeneity,
    trajectory,
)
from hpcnav.theory.reduction import (
    bump_half_width,
    bump_profile,
    diffusion_coefficient,
    drift,
    drift_coefficient,
    potential,
)
from hpcnav.theory.stability import critical_strength, growth_rate, is_unstable

__all__ = [
    "bump_half_width",
    "bump_profile",
    "critical_strength",
    "diffusion_coefficient",
    "drift",
    "drift_coefficient",
    "error_variance",
    "field_speed",
    "first_cue_variance",
    "growth_rate",
    "is_unstable",
    "mean_error",
    "mean_speed",
    "pinned_position",
    "pinning_heterogeneity",
    "potential",
    "steady_error",
    "steady_variance",
    "trajectory",
]
