"""Expressions and statements as trees. Two are equal when they mean the same, wherever they stand.

Truth values are the numbers 1 and 0, and any number other than 0 is true.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Self


@dataclass(frozen=True)
class Node:
    at: int = field(default=0, compare=False, repr=False, kw_only=True)  # its offset in the text

    def __deepcopy__(self, memo: object) -> Self:
        return self  # it cannot change, and copying a long sum would exhaust Python's stack


@dataclass(frozen=True)
class Number(Node):
    value: float


@dataclass(frozen=True)
class Name(Node):
    name: str


@dataclass(frozen=True)
class Noise(Node):
    """A white noise: `xi`, `xi_1` or `xi_NAME`."""

    name: str


@dataclass(frozen=True)
class Draw(Node):
    """`randn()` or `rand()`. Each block numbers those of each kind from 0, as they appear."""

    kind: str
    index: int


@dataclass(frozen=True)
class Unary(Node):
    operator: str  # - not
    operand: "Expression"


@dataclass(frozen=True)
class Binary(Node):
    operator: str  # + - * / ** < <= > >= == != and or
    left: "Expression"
    right: "Expression"


@dataclass(frozen=True)
class Conditional(Node):
    test: "Expression"
    chosen: "Expression"
    otherwise: "Expression"


@dataclass(frozen=True)
class Call(Node):
    function: str
    arguments: tuple["Expression", ...]


Expression = Number | Name | Noise | Draw | Unary | Binary | Conditional | Call


@dataclass(frozen=True)
class Assignment(Node):
    """`name = value`. `a += b` is held as `a = a + b`."""

    name: str
    value: Expression


@dataclass(frozen=True)
class Derivative(Node):
    """`dname/dt = value`."""

    name: str
    value: Expression


Statement = Assignment | Derivative


def parts_of(expression: Expression) -> tuple[Expression, ...]:
    """The expressions directly inside one, in the order of the text."""
    match expression:
        case Unary(_, operand):
            return (operand,)
        case Binary(_, left, right):
            return left, right
        case Conditional(test, chosen, otherwise):
            return chosen, test, otherwise
        case Call(_, arguments):
            return arguments
    return ()


def walk(expression: Expression) -> Iterator[Expression]:
    """The expression and all that is in it, from left to right."""
    waiting = [expression]
    while waiting:
        node = waiting.pop()
        yield node
        waiting.extend(reversed(parts_of(node)))


def names_in(expression: Expression) -> set[str]:
    """The names whose values it reads. Noises and functions are not among them."""
    return {node.name for node in walk(expression) if isinstance(node, Name)}
