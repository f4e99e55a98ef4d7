"""Simulate some points for some realizations, with numpy or with compiled SIMD code."""

from hpcnav.kernels.costs import cost
from hpcnav.kernels.simulation import KERNELS, STREAM, Outcome, simulate
from hpcnav.model.group import shared_keys

__all__ = ["KERNELS", "STREAM", "Outcome", "cost", "shared_keys", "simulate"]
