"""Every key of a job, with its default and the values that it may take on its own."""

import math
from functools import cache
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    TypeAdapter,
    WrapValidator,
    model_validator,
)

from hpcnav.arena import Arena
from hpcnav.errors import InputError
from hpcnav.job.frozen import Frozen
from hpcnav.job.schema import limits
from hpcnav.job.schema.axes import list_of, value_axis_or_tie, value_or_axis
from hpcnav.job.schema.values import (
    AnyCase,
    ExpressionText,
    NonNegative,
    Pair,
    Pairs,
    Positive,
    PositiveOrInf,
    PositiveTime,
    Real,
    Schema,
    Whole,
)
from hpcnav.text import show

Tables = dict[str, Any]  # a job, or a part of it, as TOML gives it: nested dicts of plain values
KeyPath = tuple[str, ...]  # such as ("network", "profile", "cos")

RECORDING = ("motion", "recording")

# A key with either mark holds an `Axis` where it was given a list or a range. A numeric one holds a
# `Tie` where it was given an expression.
SWEEPABLE = WrapValidator(value_axis_or_tie)
SWEEPABLE_CHOICE = WrapValidator(value_or_axis)


def _by_harmonic(given: Any) -> dict[int, Any]:
    if not isinstance(given, dict):
        raise ValueError(
            f"must give coefficients by harmonic, like {{ 1 = 1.0, 2 = 0.3 }}, got {show(given)}"
        )
    harmonics = {str(n): n for n in range(limits.HARMONIC + 1)}
    for key in given:
        if key not in harmonics:
            raise ValueError(f"takes the harmonics 0 to {limits.HARMONIC} as keys, got {key}")
    return {n: given[key] for key, n in harmonics.items() if key in given}


def _with_first_harmonic(connectivity: dict[int, float]) -> dict[int, float]:
    if (first := connectivity.get(1, 0)) <= 0:
        raise ValueError(
            f"needs a first harmonic above 0, got {show(first)}: the position is read "
            "from that harmonic; add one, as in { 1 = 1.0 }"
        )
    return connectivity


def _not_empty(series: dict[int, float]) -> dict[int, float]:
    if not series:
        raise ValueError("is empty: give a coefficient, as in { 1 = 1.0 }, or leave the key out")
    return series


ByHarmonic = BeforeValidator(_by_harmonic)
Series = Annotated[dict[int, Real], ByHarmonic, AfterValidator(Frozen)]
Spectrum = Annotated[dict[int, NonNegative], ByHarmonic]


class Profile(Schema):
    """w_u(y) = Σ cos[n]·cos ny + sin[n]·sin ny; with `random`, these are standard deviations."""

    cos: Series = Field(default_factory=Frozen)
    sin: Series = Field(default_factory=Frozen)
    random: bool = False

    @model_validator(mode="after")
    def _check(self) -> Self:
        coefficients = [*self.cos.values(), *self.sin.values()]
        if not coefficients:
            raise ValueError("has no coefficients: give some, as in { cos = { 4 = 1.0 } }")
        if 0 in self.cos or 0 in self.sin:
            raise ValueError("has a harmonic 0, which is no heterogeneity: start from harmonic 1")
        if self.random and min(coefficients) < 0:
            raise ValueError(
                "holds standard deviations when random = true, which must be at least 0, "
                f"got {show(min(coefficients))}"
            )
        return self


class Network(Schema):
    model: Annotated[Literal["reduced", "field"], AnyCase, SWEEPABLE_CHOICE] = "reduced"
    threshold: Annotated[Real, SWEEPABLE] = 0.0
    gain: Annotated[PositiveOrInf, SWEEPABLE] = math.inf
    heterogeneity: Annotated[NonNegative, SWEEPABLE] = 0.0
    harmonics: Annotated[Whole, Field(ge=1, le=limits.HARMONIC), SWEEPABLE] = 2
    asymmetry: Annotated[Real, SWEEPABLE] = 0.0
    noise: Annotated[NonNegative, SWEEPABLE] = 0.0
    profile: Profile | None = None
    kernel: Annotated[Series, AfterValidator(_with_first_harmonic)] = Field(default={1: 1.0})
    noise_correlation: Annotated[Spectrum, AfterValidator(_not_empty)] = Field(default={1: 1.0})


class ArenaTable(Schema):
    size: Pair | None = None
    radius: Real | None = None
    center: Pair | None = None
    corners: Pairs | None = None

    def shape(self) -> Arena:
        match self.size, self.radius, self.center, self.corners:
            case size, None, None, None if size is not None:
                return Arena.rectangle(size)
            case None, radius, center, None if radius is not None:
                return Arena.circle(radius, center or (0.0, 0.0))
            case None, None, None, corners if corners is not None:
                return Arena.polygon(corners)
        given = " and ".join(key for key, value in self if value is not None) or "no key"
        raise InputError(
            f"it has {given}: give size = [1, 1] for a rectangle from the origin, or radius and "
            "center for a circle, or corners = [[0, 0], [1, 0], [0, 1]] for any polygon"
        )

    @model_validator(mode="after")
    def _check(self) -> Self:
        try:
            self.shape()
        except InputError as error:
            raise ValueError(f"is no arena, as {error}") from None
        return self


class Motion(Schema):
    velocity: Annotated[Real, SWEEPABLE] = 0.0
    wander: Annotated[NonNegative, SWEEPABLE] = 0.0
    persistence: Annotated[PositiveTime, SWEEPABLE] = 1.0
    arena: ArenaTable | None = None
    recording: dict[str, Any] | None = None  # its keys are those of `RecordingSettings`


class Control(Schema):
    feedback: Annotated[Literal["discrete", "continuous"], AnyCase, SWEEPABLE_CHOICE] = "discrete"
    strength: Annotated[NonNegative, SWEEPABLE] = 0.0
    decay: Annotated[PositiveTime, SWEEPABLE] = 1.0
    wrap: Annotated[bool, SWEEPABLE_CHOICE] = False


class Cues(Schema):
    interval: Annotated[PositiveOrInf, SWEEPABLE] = math.inf
    rate: Annotated[NonNegative, SWEEPABLE] = 0.0
    landmarks: Annotated[Whole, Field(ge=0, le=limits.LANDMARKS), SWEEPABLE] = 0
    refractory: Annotated[NonNegative, SWEEPABLE] = 0.0
    cue_noise: Annotated[NonNegative, SWEEPABLE] = 0.0
    miss_probability: Annotated[NonNegative, Field(le=1), SWEEPABLE] = 0.0
    landmark_angles: Annotated[tuple[float, ...], list_of(Real)] = ()
    cue_times: Annotated[tuple[float, ...], list_of(PositiveTime)] = ()
    wall_distance: Annotated[NonNegative, SWEEPABLE] = 0.0
    landmark_places: Pairs = ()
    landmark_radius: Annotated[Positive, SWEEPABLE] = 0.05


class EquationsTable(Schema):
    start: ExpressionText | None = None
    flow: ExpressionText | None = None
    on_cue: ExpressionText | None = None
    error: ExpressionText | None = None
    drive: ExpressionText | None = None


class HistogramTable(Schema):
    first: Real = Field(alias="from")
    last: Real = Field(alias="to")
    count: Annotated[Whole, Field(ge=1, le=limits.BINS)]

    @model_validator(mode="after")
    def _check(self) -> Self:
        edges = np.linspace(self.first, self.last, self.count + 1)
        if not (np.diff(edges) > 1e-300).all():
            raise ValueError(
                f"goes from {show(self.first)} to {show(self.last)}, which leaves its bins no "
                "width: put `to` above `from`"
            )
        return self


class CellTable(Schema):
    rate: ExpressionText
    bins: Annotated[Whole, Field(ge=1, le=limits.BINS)] | None = None


class Output(Schema):
    times: Annotated[Whole, Field(ge=2, le=limits.TIMES)] = 101
    trajectories: Annotated[Whole, Field(ge=0, le=limits.MAGNITUDE)] = 0
    samples: bool = True
    observe: dict[str, ExpressionText] = Field(default={})
    lost: Positive | None = None
    histogram: HistogramTable | None = None
    cell: CellTable | None = None


class JobFile(Schema):
    realizations: Annotated[Whole, Field(ge=1, le=limits.MAGNITUDE)] = 1000
    seed: Annotated[Whole, Field(ge=0, le=limits.SEED)] = 0
    duration: PositiveTime = 40.0
    dt: PositiveTime = 0.05
    scheme: Annotated[Literal["midpoint", "euler"], AnyCase] = "midpoint"
    sampling: Annotated[Literal["random", "sobol"], AnyCase] = "random"
    precision: Annotated[Real, Field(ge=limits.PRECISION)] | None = None
    parameters: dict[str, Annotated[Real, SWEEPABLE]] = Field(default={})
    points: dict[str, Any] = Field(default={})
    equations: EquationsTable = Field(default_factory=EquationsTable)
    network: Network = Field(default_factory=Network)
    motion: Motion = Field(default_factory=Motion)
    control: Control = Field(default_factory=Control)
    cues: Cues = Field(default_factory=Cues)
    output: Output = Field(default_factory=Output)


TABLES: dict[str, type[Schema]] = {
    "equations": EquationsTable,
    "network": Network,
    "motion": Motion,
    "control": Control,
    "cues": Cues,
    "output": Output,
}
CHOSEN = ("realizations", "dt", "sampling")  # by a job's precision, if it leaves them out
SECTIONS = (*TABLES, "parameters", "points")  # the keys of the last two are the user's
POINT = "point"  # the axis that the rows of [points] make

_FIELDS = {key: field for table in TABLES.values() for key, field in table.model_fields.items()}
_FIELDS |= JobFile.model_fields
CHOICES = tuple(key for key, field in _FIELDS.items() if SWEEPABLE_CHOICE in field.metadata)
NUMBERS = tuple(key for key, field in _FIELDS.items() if SWEEPABLE in field.metadata)
COUNTS = tuple(key for key in NUMBERS if _FIELDS[key].annotation is int)


def default(key: str) -> Any:
    return _FIELDS[key].default


@cache
def values_of(table: str, key: str) -> TypeAdapter[list[Any]]:
    """What validates a list of single values of a sweepable key or a parameter."""
    kind: Any = Real
    if table != "parameters":
        field, marks = _FIELDS[key], (SWEEPABLE, SWEEPABLE_CHOICE)
        kind = Annotated[field.annotation, Field(), *(x for x in field.metadata if x not in marks)]
    return TypeAdapter(Annotated[list[kind], Field(fail_fast=True)])
