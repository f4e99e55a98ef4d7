"""The small language in which the equations are written.

A *lane* is one realization at one grid point. A function on lanes is plain Python that uses
arithmetic, comparisons, `&`, `|`, `~`, `abs` and the names below. Called on numpy arrays, it
computes. Called on symbols, it leaves a listing of what it did, which `machine_code` compiles for
SIMD registers. Tuples, methods and Python's own loops are gone by then, and cost nothing.

Python's `if` and `for` may depend only on what is the same in every run of the compiled code, such
as a number of harmonics. For anything else there are `where`, `when`, `repeat` and `for_each`.
"""

from hpcnav.lanes.arithmetic import (
    clip,
    constant,
    floor,
    least,
    maximum,
    minimum,
    polynomial,
    rint,
    rounded,
    shortest_arc,
    sqrt,
    where,
    whole,
)
from hpcnav.lanes.complex import Complex, I, powers, turn
from hpcnav.lanes.control import for_each, repeat, when
from hpcnav.lanes.elementary import atan2, cos_sin, exp, log
from hpcnav.lanes.lookup import Lookup, indexable
from hpcnav.lanes.subroutines import call_apart
from hpcnav.lanes.symbols import WIDEST, Lanes

__all__ = [
    "WIDEST",
    "Complex",
    "I",
    "Lanes",
    "Lookup",
    "atan2",
    "call_apart",
    "clip",
    "constant",
    "cos_sin",
    "exp",
    "floor",
    "for_each",
    "indexable",
    "least",
    "log",
    "maximum",
    "minimum",
    "polynomial",
    "powers",
    "repeat",
    "rint",
    "rounded",
    "shortest_arc",
    "sqrt",
    "turn",
    "when",
    "where",
    "whole",
]
