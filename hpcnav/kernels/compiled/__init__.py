"""The compiled kernel: the equations, traced and compiled for SIMD registers.

The lanes are cut into *blocks*, each as wide as a vector. A block is either several points of one
realization ("across points"), or several realizations of one point.
"""
