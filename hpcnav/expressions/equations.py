"""A model of the user's own: its blocks, and what each may read and set."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from hpcnav.errors import InputError
from hpcnav.expressions import language
from hpcnav.expressions.checking import Scope, check, noise_in, read_expression
from hpcnav.expressions.given import Given
from hpcnav.expressions.parsing import parse_block
from hpcnav.expressions.tokens import Text
from hpcnav.expressions.tree import (
    Assignment,
    Derivative,
    Expression,
    Noise,
    Statement,
    names_in,
    walk,
)
from hpcnav.expressions.writing import write, write_block
from hpcnav.text import did_you_mean

BLOCKS = ("start", "flow", "on_cue")
_STATE, _LOCAL = "a state", "a local name"


@dataclass(frozen=True)
class Equations:
    """The names that `start` sets are the states. Any other name is local to its block."""

    start: tuple[Assignment, ...]
    flow: tuple[Assignment | Derivative, ...]
    on_cue: tuple[Assignment, ...]
    error: Expression
    drive: Expression | None
    states: tuple[str, ...]  # in the order of `start`
    noises: tuple[str, ...]  # sorted, so that moving a line changes no draws

    def expressions(self) -> Iterator[Expression]:
        yield from (line.value for line in (*self.start, *self.flow, *self.on_cue))
        yield self.error
        if self.drive is not None:
            yield self.drive

    def written(self) -> dict[str, str]:
        """The keys of `[equations]`, in one spelling and with no comments."""
        keys = {block: write_block(getattr(self, block)) for block in BLOCKS}
        keys["error"] = write(self.error)
        keys["drive"] = "" if self.drive is None else write(self.drive)
        return {key: text for key, text in keys.items() if text}


def read_equations(written: Mapping[str, str], given: Given) -> Equations:
    """Read and check the keys of `[equations]`."""
    texts = {block: Text(f"equations.{block}", written.get(block, "")) for block in BLOCKS}
    blocks = {block: parse_block(text) for block, text in texts.items()}
    for block in ("start", "on_cue"):
        _refuse_derivatives(blocks[block], texts[block])
    start, flow, on_cue = blocks.values()
    states = _states(start, texts["start"], given)
    scope = given.everywhere().explaining(_locals(flow, on_cue))
    _check_block(start, texts["start"], replace(scope, draws=True))
    scope = scope.adding(states, _STATE)
    _check_flow(flow, texts["flow"], replace(scope, noises=True))
    at_cues = replace(scope, names={**scope.names, **given.at_cues()}, draws=True)
    _check_block(on_cue, texts["on_cue"], at_cues)
    drive = written.get("drive")
    return Equations(
        start=tuple(line for line in start if isinstance(line, Assignment)),
        flow=flow,
        on_cue=tuple(line for line in on_cue if isinstance(line, Assignment)),
        error=read_expression(Text("equations.error", _error(written, scope, given)), scope),
        drive=None if drive is None else read_expression(Text("equations.drive", drive), scope),
        states=states,
        noises=_noises(flow, texts["flow"]),
    )


def output_scope(equations: Equations | None, given: Given) -> Scope:
    """What the expressions under `[output]` can read."""
    scope = given.everywhere().adding(["error"], "the error")
    if equations is None:
        return scope.adding(["control"], "the paper's feedback")
    scope = scope.explaining(_locals(equations.flow, equations.on_cue))
    return scope.adding(equations.states, _STATE)


def unread_locals(equations: Equations) -> Iterator[tuple[str, str]]:
    """Each block and local name in it that no later line reads: often a state, mistyped."""
    for name, block in (("flow", equations.flow), ("on_cue", equations.on_cue)):
        known = set(equations.states)
        for line in reversed(block):
            if line.name not in known:
                yield name, line.name
            known |= names_in(line.value) | {line.name}


def _refuse_derivatives(block: tuple[Statement, ...], text: Text) -> None:
    for line in block:
        if isinstance(line, Derivative):
            raise text.fault(line.at, "a derivative can stand only in equations.flow: move it")


def _states(start: tuple[Statement, ...], text: Text, given: Given) -> tuple[str, ...]:
    # A state is seen in every block, so it must not hide what any of them is given.
    taken = {**given.at_cues(), "error": "the name of the model's error"}
    states: dict[str, None] = {}
    for line in start:
        if line.name in taken:
            raise text.fault(line.at, f"{line.name} is {taken[line.name]}: choose another name")
        states[line.name] = None
        if len(states) > language.MOST_STATES:
            raise text.fault(
                line.at, f"a model has at most {language.MOST_STATES} states: make it smaller"
            )
    return tuple(states)


def _locals(flow: tuple[Statement, ...], on_cue: tuple[Statement, ...]) -> dict[str, str]:
    return {
        line.name: f"is local to equations.{name}: work it out again here, or keep it in a state, "
        "which equations.start sets first and a derivative or a cue changes"
        for name, block in (("flow", flow), ("on_cue", on_cue))
        for line in block
        if isinstance(line, Assignment)
    }


def _check_block(block: tuple[Statement, ...], text: Text, scope: Scope) -> None:
    """Each line reads what is given or set above it, and sets nothing that is given."""
    names = dict(scope.names)
    fix = "set it on a line above" + (
        "" if text.key.endswith("start") else ", or in equations.start to make it a state"
    )
    unset = [line.name for line in block if isinstance(line, Assignment)]
    scope = replace(scope, names=names).explaining(
        dict.fromkeys(unset, f"is used before it is set: {fix}")
    )
    for line in block:
        meaning = language.meaning_of(line.name) or names.get(line.name, _LOCAL)
        if meaning not in (_STATE, _LOCAL):
            raise text.fault(line.at, f"{line.name} is {meaning}, and {_unsettable(meaning)}")
        if isinstance(line, Derivative) and meaning != _STATE:
            states = [name for name in names if names[name] == _STATE]
            start = f"add {line.name} = 0, or another first value, to equations.start"
            raise text.fault(
                line.at,
                f"{line.name} has a derivative but no start: "
                f"{did_you_mean(line.name, states) or start}",
            )
        check(line.value, text, scope)
        names[line.name] = meaning


def _unsettable(meaning: str) -> str:
    if meaning == "a parameter":
        return "cannot change: choose another name, and for a state start it from the parameter"
    if meaning == "the network's estimate":
        return "only equations.drive moves it: set a state here, and add that to the drive"
    return "cannot be set: choose another name"


def _check_flow(flow: tuple[Statement, ...], text: Text, scope: Scope) -> None:
    _check_block(flow, text, scope)
    moved: set[str] = set()
    noisy: set[str] = set()
    for line in flow:
        holds_noise = noise_in(line.value, text, noisy) is not None
        if isinstance(line, Derivative):
            if line.name in moved:
                raise text.fault(line.at, f"{line.name} has two derivatives: add them up in one")
            moved.add(line.name)
        elif line.name in scope.names:
            raise text.fault(
                line.at,
                f"{line.name} is a state, which flow changes only by its rate: write "
                f"d{line.name}/dt = ..., or take it out of equations.start to make it local",
            )
        elif holds_noise:
            noisy.add(line.name)
        else:
            noisy.discard(line.name)


def _noises(flow: tuple[Statement, ...], text: Text) -> tuple[str, ...]:
    names = set()
    for node in (node for line in flow for node in walk(line.value) if isinstance(node, Noise)):
        names.add(node.name)
        if len(names) > language.MOST_NOISES:
            raise text.fault(
                node.at, f"a model has at most {language.MOST_NOISES} noises: use fewer"
            )
    return tuple(sorted(names))


def _error(written: Mapping[str, str], scope: Scope, given: Given) -> str:
    if "error" in written:
        return written["error"]
    if not given.plane and "estimate" in scope.names and "estimate" not in given.parameters:
        return "position - estimate"
    example = "hypot(x - estimate_x, y - estimate_y)" if given.plane else "position - estimate"
    raise InputError(
        f'equations.error is missing: say what the error is, as in error = "{example}"'
    )
