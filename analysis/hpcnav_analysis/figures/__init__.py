"""Figures, drawn through the object interface of matplotlib.

surfaces, differences, optima, curves, distributions, maps, traces, tracks
                  a kind of figure each
panel, profiles   one panel of a quantity over two axes, or along one
layout            which axes go along the sides, and which across the panels
style, ring       the look that all share
"""

FORMATS = ("png", "pdf", "svg")
