"""Simulate some points for some realizations, with numpy or with compiled SIMD code."""

from hpcnav.kernels.costs import cost
from hpcnav.kernels.simulation import KERNELS, ROUNDING, STREAM, simulate
from hpcnav.model.group import shared_keys

__all__ = ["KERNELS", "ROUNDING", "STREAM", "cost", "shared_keys", "simulate"]
