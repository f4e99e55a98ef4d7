"""Euler's method, written for other tools.

Each `prepare(work)` compiles, and returns a function that computes the `Answer`. Peers get their
paths and cues ready-made, and do not guard against divergence. hpcnav pays for both.
"""
