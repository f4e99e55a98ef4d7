"""`hpcnav.search`: its arguments, and its table."""

import math
import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from hpcnav.backends import Backend, Stop
from hpcnav.errors import InputError
from hpcnav.files import real_path
from hpcnav.job import Job, load_job, varied
from hpcnav.job.definition import axes_under, values_at
from hpcnav.searching.deciding import bounds, doubts
from hpcnav.searching.patches import Range
from hpcnav.searching.rounds import Pursuit, Question, Rounds
from hpcnav.searching.trials import Store, as_archive
from hpcnav.sweep import Options
from hpcnav.sweep.progress import say
from hpcnav.sweep.starting import GO_ON, Place, Source, on_backend
from hpcnav.sweep.stopping import Oversight, within_a_program
from hpcnav_analysis.archives.grid import Axis, along, spell_values
from hpcnav_analysis.archives.stored import followers, parameters, with_ties
from hpcnav_analysis.exports.files import check_target, write_table
from hpcnav_analysis.optima.heights import Heights
from hpcnav_analysis.optima.optimum import FLAGS, as_optima, searched_axes
from hpcnav_analysis.optima.refinement import basin
from hpcnav_analysis.quantities.readout import Readout, Window

_WITHIN = 1e-4, 0.25  # a finer tolerance would be lost in rounding, as a dip is flat at its foot


class Request(NamedTuple):
    """The arguments of `search` that say what to find, still unchecked."""

    over: str | Sequence[str]
    within: float | str
    budget: float
    maximize: bool
    quantity: str
    time: float | None
    window: Window | None


def search(
    job: Source,
    over: str | Sequence[str] = "decay",
    output: str | os.PathLike[str] | None = None,
    *,
    within: float | str = "1%",
    quantity: str = "log_error",
    time: float | None = None,
    window: Window | None = None,
    maximize: bool = False,
    budget: float = 100,
    backend: str = "local",
    workers: int | None = None,
    scheduler: str | Path | None = None,
    client: Any = None,
    kernel: str = "compiled",
    overwrite: bool = False,
    progress: bool = True,
) -> xr.Dataset:
    """Find where a quantity is lowest, over one axis or two, for each value of the other axes.

    The job's axes give the ranges. The search chooses the points, the realizations and the
    sampling itself, and shortens the job's `dt` where that matters.

    Args:
        job: A job file, a bundled job's name, a dict of the same tables, or a `Job`.
        over: The axis to search, or two.
        output: A .csv file for the result. With one, a search that is stopped can go on.
        within: How far the 95 % interval may reach on either side, as "0.5%" or 0.005.
        quantity, time, window, maximize: Those of `hpcnav_analysis.optimum`.
        budget: The estimated core-seconds that each optimum may take.
        backend, workers, scheduler, client, kernel, progress: Those of `hpcnav.run`.
        overwrite: Replace `output` if it exists.

    Returns:
        The columns of `hpcnav_analysis.optimum`. An optimum is `unfinished` if the budget ended
        the search, and its interval then says what was reached.

    Raises:
        InputError, RunError: As `hpcnav.run` does.
    """
    options = Options(backend, workers, scheduler, client, kernel, progress)
    request = Request(over, within, budget, maximize, quantity, time, window)
    with within_a_program() as stop:
        return find(job, request, output, options, overwrite=overwrite, stop=stop)[0]


def find(
    source: Source,
    request: Request,
    output: Place | None,
    options: Options,
    *,
    overrides: Sequence[str] = (),
    overwrite: bool = False,
    stop: Stop | None = None,
) -> tuple[xr.Dataset, bool]:
    """The optima, and whether this is the process that should print them."""
    if options.backend == "mpi" and output is None:
        raise InputError("backend mpi needs an output, on a file system that all ranks share")
    path = None if output is None else real_path(output)
    advice = GO_ON if path else "Name an output to keep the work that is finished"
    oversight = Oversight(stop or Stop(), advice, options.progress)

    def lead(backend: Backend) -> xr.Dataset:
        with oversight.interruptible():
            job = load_job(source, overrides)
            question = _question(job, request)
        if path:
            check_target(path, ["csv"], overwrite=overwrite)
        for warning in job.warnings() if options.progress else ():
            say(f"warning: {warning}")
        with _store(path) as store:
            pursuits = Rounds(backend, store, options.kernel, oversight).run(question)
            best = _table(question, pursuits)
            if path:
                write_table(best, path)
            if not any(pursuit.spent for pursuit in pursuits):  # else a larger budget goes on
                store.remove()
        return best

    return on_backend(lead, options, oversight.stop)


@contextmanager
def _store(output: Path | None) -> Iterator[Store]:
    if output is None:
        with tempfile.TemporaryDirectory(prefix="hpcnav-") as temporary:
            yield Store(Path(temporary))
        return
    folder = output.with_name(f"{output.name}.parts")
    if folder.is_file():
        raise InputError(f"{folder} is in the way of the trials: move it or name another output")
    folder.mkdir(exist_ok=True)
    yield Store(folder)


def _share(within: float | str) -> float:
    """Text must end in %, since "0.5" could mean either a half or half a percent."""
    try:
        if isinstance(within, str):
            share = float(within.strip()[:-1]) / 100 if within.strip().endswith("%") else math.nan
        else:
            share = float(within)
    except (TypeError, ValueError):
        share = math.nan
    if not _WITHIN[0] <= share <= _WITHIN[1]:
        raise InputError(
            f"within must be from {_WITHIN[0]:.2%} to {_WITHIN[1]:.0%}, got {within}: "
            "write it with its sign, as in 0.5%"
        )
    return share


def _question(job: Job, request: Request) -> Question:
    within, budget = _share(request.within), request.budget
    if not (isinstance(budget, int | float | np.number) and 0 < budget < math.inf):
        raise InputError(f"budget must be a number of core-seconds above 0, got {budget!r}")
    axes = searched_axes(_grid(job), request.over)
    empty = as_archive(varied(job, realizations=2, trajectories=0), {}, 1)
    readout = Readout.of(empty, request.quantity, request.time, request.window)
    heights = Heights(readout, request.maximize)
    return Question(job, list(map(_range, axes)), heights, within, float(budget))


def _grid(job: Job) -> xr.Dataset:
    """The job's axes, as the analysis finds them in an archive."""
    completed = list(job.axes), np.broadcast_to(0, job.shape)
    coords: dict[str, Any] = dict(job.axes)
    for key in (*job.columns, *job.tied):
        axes = axes_under(job, [key])
        shape = [len(job.axes[axis]) for axis in axes]
        indices = {axis: at.ravel() for axis, at in zip(axes, np.indices(shape), strict=True)}
        coords[key] = axes, values_at(job, [key], indices)[key].reshape(shape)
    return xr.Dataset({"completed": completed}, coords, {"job": job.to_toml()})


def _range(axis: Axis) -> Range:
    if not axis.continuous:
        raise InputError(
            f"{axis.name} takes no values between those of its axis, so there is nothing to "
            "search: run the job, and use `hpcnav optimum`"
        )
    if len(axis) < 2 or not np.isfinite(axis.values).all():
        raise InputError(
            f"{axis.name} is {spell_values(axis.values)}, which is no range to search: "
            "give its axis two finite ends, as in [0.1, 8]"
        )
    return Range(axis.name, float(axis.values[0]), float(axis.values[-1]), len(axis) - 1)


def _table(question: Question, pursuits: list[Pursuit]) -> xr.Dataset:
    rows, others = [_row(question, pursuit) for pursuit in pursuits], question.others
    columns = {name: np.reshape([x[name] for x in rows], [*others.values()]) for name in rows[0]}
    grid = _grid(question.job)
    searched = {each.name: columns[each.name] for each in question.ranges}
    keys = with_ties(grid, parameters(grid) | along(grid, list(others)) | searched)
    tied = {key: keys[key] for key, x in followers(grid).items() if searched.keys() & set(x.dims)}
    places = dict(islice(columns.items(), 3 * len(searched)))  # the tied keys come after these
    best = as_optima(grid, list(searched), question.heights, places | tied | columns)
    realizations = min(pursuit.realizations for pursuit in pursuits)
    return best.assign_attrs(within=question.within, realizations=realizations)


def _row(question: Question, pursuit: Pursuit) -> dict[str, Any]:
    placing, ranges, heights = pursuit.placing, question.ranges, question.heights
    places = [(x.place, *bounds(x)) for x in placing.estimates] or [(math.nan,) * 3] * len(ranges)
    row: dict[str, Any] = {}
    for each, three in zip(ranges, places, strict=True):
        names = (each.name + suffix for suffix in ("", "_low", "_high"))
        row |= zip(names, each.value(three), strict=True)
    row[heights.readout.name] = heights.quantity(np.array(placing.height))
    raised = doubts(placing, ranges, question.within, spent=pursuit.spent)
    row |= {flag: flag in raised for flag in FLAGS} | {"found": not raised}
    cells, first = len(pursuit.first_profile) - 1, np.array(places[0][0])
    ends = np.where(np.isnan(first), np.nan, basin(pursuit.first_profile, first * cells))
    return row | dict(zip(("basin_low", "basin_high"), ranges[0].value(ends / cells), strict=True))
