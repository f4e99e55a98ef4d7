"""Exact results for the ring attractor and its reduced model."""
