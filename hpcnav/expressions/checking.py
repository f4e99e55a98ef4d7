"""Whether an expression may stand where it does: its names, its draws and its noises."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

from hpcnav.expressions.parsing import parse_expression
from hpcnav.expressions.tokens import Text
from hpcnav.expressions.tree import (
    Binary,
    Call,
    Conditional,
    Draw,
    Expression,
    Name,
    Noise,
    Unary,
    parts_of,
    walk,
)
from hpcnav.text import did_you_mean

_LISTED = 20  # names in a message
_HABITS = {
    "dt": "equations do not depend on the step: write a rate, as in dx/dt = -x + sigma * xi",
    "e": "write exp(1), or exp(x) for e**x",
    "time": "the time is t",
    **dict.fromkeys(("ξ", "dW", "dB"), "white noise is xi, as in dx/dt = sigma * xi"),
    **dict.fromkeys(("True", "true", "False", "false"), "write 1 for true and 0 for false"),
    **dict.fromkeys(("second", "ms", "Hz", "radian"), "there are no units: leave it out"),
    **dict.fromkeys(("inf", "nan"), "write a finite number, such as 1e300"),
}


@dataclass(frozen=True)
class Scope:
    """What an expression can read."""

    names: Mapping[str, str]  # and what each is, such as "a parameter"
    absent: Mapping[str, str] = field(default_factory=dict)  # why not these, with the fix
    draws: bool = False
    noises: bool = False

    def adding(self, names: Collection[str], meaning: str) -> "Scope":
        return replace(self, names={**self.names, **dict.fromkeys(names, meaning)})

    def explaining(self, absent: Mapping[str, str]) -> "Scope":
        return replace(self, absent={**self.absent, **absent})


def read_expression(text: Text, scope: Scope) -> Expression:
    expression = parse_expression(text)
    check(expression, text, scope)
    return expression


def check(expression: Expression, text: Text, scope: Scope) -> None:
    for node in walk(expression):
        if isinstance(node, Name) and node.name not in scope.names:
            raise text.fault(node.at, _unknown(node.name, scope))
        if isinstance(node, Noise) and not scope.noises:
            fix = "write randn() for one normal draw" if scope.draws else "let it drive a state"
            raise text.fault(
                node.at, f"the white noise {node.name} can stand only in equations.flow: {fix}"
            )
        if isinstance(node, Draw) and not scope.draws:
            fix = "write xi for white noise, or draw" if scope.noises else "draw"
            raise text.fault(
                node.at,
                f"{node.kind}() can stand only in equations.start and equations.on_cue: "
                f"{fix} a state there",
            )


def _unknown(name: str, scope: Scope) -> str:
    if name in scope.absent:
        return f"{name} {scope.absent[name]}"
    if name.startswith(("xi", "ξ")) and name.removeprefix("xi").lstrip("ξ_").isdigit():
        return f"unknown name {name}: white noises are xi, xi_1, xi_2 and so on"
    guess = _HABITS.get(name) or did_you_mean(name, [*scope.names, "pi", *["xi"] * scope.noises])
    names = list(scope.names)
    listed = ", ".join(names[:_LISTED]) + ", ..." * (len(names) > _LISTED)
    fix = guess or f"give it a value under [parameters], or use one of {listed}"
    return f"unknown name {name}: {fix}"


def noise_in(expression: Expression, text: Text, noisy: Collection[str]) -> Name | Noise | None:
    """The first noise in an expression, or name in `noisy`. Refuses one that is not linear.

    White noise has no value at an instant, so only `drift + size * xi` has a meaning.
    """
    if isinstance(expression, Noise) or (isinstance(expression, Name) and expression.name in noisy):
        return expression
    found = [noise_in(part, text, noisy) for part in parts_of(expression)]
    match expression:
        case Binary("+" | "-") | Unary("-"):
            culprit, where = None, ""
        case Binary("*"):
            culprit, where = found[0] and found[1], "is multiplied by noise"
        case Binary("/"):
            culprit, where = found[1], "is in a divisor"
        case Conditional():
            culprit, where = found[1], "is in a test"
        case Call(function):
            culprit, where = next(filter(None, found), None), f"is inside {function}()"
        case _:
            culprit, where = next(filter(None, found), None), "is in a power or a test"
    if culprit is not None:
        what = culprit.name + ", which holds a noise," * isinstance(culprit, Name)
        raise text.fault(
            culprit.at,
            f"{what} {where}, but noise must enter linearly: write drift + size * xi, or make "
            "the noise a state of its own, as in dn/dt = (xi - n) / tau",
        )
    return next(filter(None, found), None)
