"""Optima with no full grid. Only `search` is public.

Each optimum is approached in rounds. A round runs independent *trials* of a *patch* of points,
and what they show decides the next. Each module imports only from the lines below its own.

    api         checks the arguments, and makes the table
    rounds      runs the rounds of all optima together, within the budget
    trials      computes trials on a backend, and stores them
    deciding    finer points, more realizations or a shorter step; or else the verdict
    placing     where a round puts the optimum, and the three errors of that
    patches     the range of an axis, and the points that are tried in it
"""

from hpcnav.searching.api import Request, find, search

__all__ = ["Request", "find", "search"]
