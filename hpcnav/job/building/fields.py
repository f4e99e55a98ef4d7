"""From a job's tables to its definition."""

from typing import Any

import numpy as np

from hpcnav.errors import InputError
from hpcnav.expressions.checking import read_expression
from hpcnav.expressions.equations import output_scope, read_equations
from hpcnav.expressions.given import Given
from hpcnav.expressions.tokens import Text
from hpcnav.job.building.names import check_names
from hpcnav.job.building.points import read_columns
from hpcnav.job.building.ties import read_ties
from hpcnav.job.definition import Cell, Definition, Histogram
from hpcnav.job.frozen import Frozen
from hpcnav.job.schema import POINT, SECTIONS, TABLES, Form, JobFile, Tables, default, validate
from hpcnav.job.schema.axes import Axis, Tie
from hpcnav.job.writing import resolve
from hpcnav.recording import AnyTrack

_RING_BINS, _PLANE_BINS = 60, 40


def read_keys(tables: Tables, *, filled_in: bool = False) -> JobFile:
    """Check each key on its own, and that a job of this form can use it.

    Tables that come from another job have its defaults `filled_in`, which nobody chose.
    """
    checked = validate(JobFile, tables)
    form = _form(checked)
    if form.plane and not form.equations:
        raise InputError(
            "motion.arena makes the world a plane, and the paper's network is a ring: write the "
            "model under [equations], or leave the arena out"
        )
    if form.plane and form.drive:
        raise InputError(
            "equations.drive moves the paper's network, which is a ring, and motion.arena makes "
            "the world a plane: move the estimate in equations.flow, or leave the arena out"
        )
    faults = [
        f"{table}.{key} {refusal}"
        for table in TABLES
        for key in tables.get(table, ())
        if (refusal := form.refusal(table, key))
        and not (filled_in and getattr(getattr(checked, table), key) == default(key))
    ]
    if faults:
        raise InputError("\n  ".join(faults))
    for key in ("velocity", "wander"):
        if checked.motion.recording is not None and getattr(checked.motion, key) != 0:
            raise InputError(
                f"motion.recording takes the place of motion.{key}: "
                f"leave one out, or set motion.{key} = 0"
            )
    return checked


def build(checked: JobFile, given: Tables, track: AnyTrack | None) -> Definition:
    form, output = _form(checked), checked.output
    columns = read_columns(checked, given, form)
    tables = resolve(checked, given, form, columns)
    axes, fixed, ties = _grid(checked, form, tables)
    keys = [key for table, key in form.usable_keys() if table not in ("equations", "output")]
    table_of = form.sweepable_keys()
    parameters = (*checked.parameters, *(key for key in columns if key not in table_of))
    names = Given(form.plane, form.network, parameters, (*keys, "duration"))
    check_names(form, parameters, output.observe)
    table_of |= dict.fromkeys(parameters, "parameters")
    tied = read_ties(ties, table_of, [*keys, *JobFile.model_fields])
    equations = None
    if form.equations:
        equations = read_equations(checked.equations.model_dump(exclude_none=True), names)
    scope = output_scope(equations, names)
    observe = {
        name: read_expression(Text(f"output.observe.{name}", text), scope)
        for name, text in sorted(output.observe.items())
    }
    cell = None
    if output.cell is not None:
        rate = read_expression(Text("output.cell.rate", output.cell.rate), scope)
        cell = Cell(rate, output.cell.bins or (_PLANE_BINS if form.plane else _RING_BINS))
    return Definition(
        realizations=checked.realizations,
        seed=checked.seed,
        duration=checked.duration,
        dt=checked.dt,
        scheme=checked.scheme,
        times=output.times,
        trajectories=output.trajectories,
        samples=output.samples,
        axes=Frozen(axes),
        fixed=Frozen(fixed),
        profile=checked.network.profile,
        kernel=Frozen(checked.network.kernel),
        noise_correlation=Frozen(checked.network.noise_correlation),
        landmark_angles=checked.cues.landmark_angles,
        cue_times=tuple(sorted(checked.cues.cue_times)),
        track=track,
        parameters=parameters,
        columns=Frozen(columns),
        tied=Frozen(tied),
        equations=equations,
        arena=checked.motion.arena.shape() if checked.motion.arena else None,
        landmark_places=checked.cues.landmark_places,
        observe=Frozen(observe),
        lost=output.lost,
        histogram=Histogram(**dict(output.histogram)) if output.histogram else None,
        cell=cell,
        sampling=checked.sampling,
        precision=checked.precision,
        _tables=tables,
        _recorded=track,
    )


def _form(checked: JobFile) -> Form:
    return Form(
        equations=bool(checked.equations.model_fields_set),
        drive=checked.equations.drive is not None,
        plane=checked.motion.arena is not None,
    )


def _grid(
    checked: JobFile, form: Form, tables: Tables
) -> tuple[dict[str, np.ndarray], dict[str, Any], dict[str, Tie]]:
    """The axes in the order in which they are written, the keys with one value, and the ties."""
    values = {
        (table, key): getattr(getattr(checked, table), key)
        for key, table in form.sweepable_keys().items()
        if key in tables.get(table, ())
    }
    values |= {("parameters", name): value for name, value in checked.parameters.items()}
    axes = {}
    for table in (table for table in tables if table in SECTIONS):
        for key, written in tables[table].items():
            if table == "points":
                axes[POINT] = np.arange(len(written))
                axes[POINT].flags.writeable = False
            elif isinstance(axis := values.get((table, key)), Axis):
                axes[key] = axis.values
    return (
        axes,
        {key: value for (_, key), value in values.items() if not isinstance(value, Axis | Tie)},
        {key: value for (_, key), value in values.items() if isinstance(value, Tie)},
    )
