"""Figs. 2 to 10 of Poll, Nguyen & Kilpatrick, computed from the bundled jobs and drawn."""

from hpcnav_analysis.paper.reproducing import reproduce

__all__ = ["reproduce"]
