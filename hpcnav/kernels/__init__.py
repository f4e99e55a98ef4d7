"""Simulate some points for some realizations, with numpy or with compiled SIMD code."""

from hpcnav.kernels.costs import cost
from hpcnav.kernels.group import shared_keys
from hpcnav.kernels.sampling import STREAM, stream_of
from hpcnav.kernels.simulation import ROUNDING, simulate
from hpcnav.kernels.slab import KERNELS

__all__ = ["KERNELS", "ROUNDING", "STREAM", "cost", "shared_keys", "simulate", "stream_of"]
