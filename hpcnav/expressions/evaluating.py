"""The values of checked expressions, on lanes."""

import operator
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from hpcnav.expressions.functions import FUNCTIONS, power, whole_power
from hpcnav.expressions.tree import (
    Binary,
    Call,
    Conditional,
    Derivative,
    Draw,
    Expression,
    Name,
    Noise,
    Number,
    Statement,
    Unary,
    walk,
)
from hpcnav.lanes import Complex, Lanes, sqrt, turn, where

# Noises enter linearly, so a value is a sum: its PLAIN term, and a factor for each noise by name.
Terms = dict[str, Lanes]
PLAIN = ""

_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_COMPARISONS |= {"==": operator.eq, "!=": operator.ne}
_LARGEST_MULTIPLE = 64  # of an angle, or of a factor in a power, that is built up by products


def evaluate(expression: Expression, names: Mapping[str, Lanes]) -> Lanes:
    return _Block([expression], names, {}).value(expression)


def execute(
    block: Sequence[Statement],
    names: Mapping[str, Lanes],
    draws: Mapping[str, Sequence[Lanes]] | None = None,
) -> tuple[dict[str, Lanes], dict[str, Terms]]:
    """The last value that a block assigns to each name, and its derivatives.

    `draws` holds the numbers for "randn" and for "rand".
    """
    lines, derivatives = _Block([line.value for line in block], names, draws or {}), {}
    for line in block:
        if isinstance(line, Derivative):
            derivatives[line.name] = lines.terms(line.value)
        else:
            lines.assign(line.name, lines.terms(line.value))
    return {name: terms.get(PLAIN) for name, terms in lines.assigned.items()}, derivatives


def count_draws(block: Sequence[Statement], kind: str) -> int:
    nodes = (node for line in block for node in walk(line.value))
    return max((x.index + 1 for x in nodes if isinstance(x, Draw) and x.kind == kind), default=0)


class _Block:
    def __init__(
        self,
        expressions: Iterable[Expression],
        given: Mapping[str, Lanes],
        draws: Mapping[str, Sequence[Lanes]],
    ) -> None:
        self._given, self._draws = given, draws
        self.assigned: dict[str, Terms] = {}
        self._angles = {
            node.arguments[0]
            for expression in expressions
            for node in walk(expression)
            if isinstance(node, Call) and node.function in ("cos", "sin")
        }
        self._turns: dict[Expression, list[Complex]] = {}

    def assign(self, name: str, terms: Terms) -> None:
        if name in self.assigned or name in self._given:
            self._turns.clear()  # their angles may have changed
        self.assigned[name] = terms

    def value(self, expression: Expression) -> Lanes:
        return self.terms(expression)[PLAIN]

    def terms(self, expression: Expression) -> Terms:
        match expression:
            case Noise(name):
                return {name: np.float64(1)}
            case Name(name) if name in self.assigned:
                return self.assigned[name]
            case Unary("-", operand):
                return {key: -term for key, term in self.terms(operand).items()}
            case Binary("+" | "-" as sign, left, right):
                return _sum(self.terms(left), sign, self.terms(right))
            case Binary("*", left, right):
                first, second = self.terms(left), self.terms(right)
                if set(second) != {PLAIN}:
                    first, second = second, first
                return {key: term * second[PLAIN] for key, term in first.items()}
            case Binary("/", left, right):
                above, below = self.terms(left), self.value(right)
                return {key: term / below for key, term in above.items()}
            case Conditional(test, chosen, otherwise):
                holds, yes, no = self._truth(test), self.terms(chosen), self.terms(otherwise)
                return {key: where(holds, yes.get(key, 0.0), no.get(key, 0.0)) for key in yes | no}
        return {PLAIN: self._plain(expression)}

    def _plain(self, expression: Expression) -> Lanes:
        match expression:
            case Number(value):
                return np.float64(value)  # Python's own would raise at 1/0
            case Name(name):
                return self._given[name]
            case Draw(kind, index):
                return self._draws[kind][index]
            case Binary("**", base, exponent):
                return self._power(self.value(base), exponent)
            case Call("cos", (angle,)):
                return self._turn(angle).real
            case Call("sin", (angle,)):
                return self._turn(angle).imag
            case Call(function, arguments):
                return FUNCTIONS[function](*[self.value(each) for each in arguments])
        return where(self._truth(expression), 1.0, 0.0)

    def _truth(self, expression: Expression) -> Lanes:
        match expression:
            case Unary("not", operand):
                return ~self._truth(operand)
            case Binary("and", left, right):
                return self._truth(left) & self._truth(right)
            case Binary("or", left, right):
                return self._truth(left) | self._truth(right)
            case Binary(sign, left, right) if sign in _COMPARISONS:
                return _COMPARISONS[sign](self.value(left), self.value(right))
        return self.value(expression) != 0

    def _power(self, base: Lanes, exponent: Expression) -> Lanes:
        if exponent == Number(0.5):
            return sqrt(base)
        if (factors := _small_whole(exponent)) is not None:
            return whole_power(base, factors)
        return power(base, self.value(exponent))

    def _turn(self, angle: Expression) -> Complex:
        """e^(i·angle). Beside sin(x), sin(2*x) takes two products instead of a polynomial."""
        multiple = 1
        if isinstance(angle, Binary) and angle.operator == "*":
            for factor, base in ((angle.left, angle.right), (angle.right, angle.left)):
                if (number := _small_whole(factor) or 0) > 0 and base in self._angles:
                    multiple, angle = number, base
                    break
        if angle not in self._turns:
            self._turns[angle] = [Complex(1, 0), turn(self.value(angle))]
        turns = self._turns[angle]
        while len(turns) <= multiple:
            turns.append(turns[-1] * (turns[1].real + turns[1].real) - turns[-2])
        return turns[multiple]


def _sum(left: Terms, sign: str, right: Terms) -> Terms:
    total = dict(left)
    for key, term in right.items():
        if key in total:
            total[key] = total[key] + term if sign == "+" else total[key] - term
        else:
            total[key] = term if sign == "+" else -term
    return total


def _small_whole(expression: Expression) -> int | None:
    """Its value, if it is written as a small whole number."""
    match expression:
        case Number(value) if abs(value) <= _LARGEST_MULTIPLE and value == int(value):
            return int(value)
        case Unary("-", Number() as number) if (size := _small_whole(number)) is not None:
            return -size
    return None
