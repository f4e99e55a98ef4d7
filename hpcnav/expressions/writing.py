"""From trees back to text, in one spelling: the same meaning gives the same text."""

import math
from collections.abc import Iterable

from hpcnav.expressions import language
from hpcnav.expressions.language import BINDING, COMPARISONS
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
)


def write_block(statements: Iterable[Statement]) -> str:
    return "\n".join(
        f"{f'd{line.name}/dt' if isinstance(line, Derivative) else line.name} = {write(line.value)}"
        for line in statements
    )


def write(expression: Expression, least: int = language.CONDITIONAL) -> str:
    """In brackets if it binds less tightly than `least`."""
    text, binding = _written(expression)
    return text if binding >= least else f"({text})"


def _written(expression: Expression) -> tuple[str, int]:
    match expression:
        case Number(value):
            return "pi" if value == math.pi else repr(value).removesuffix(".0"), language.ATOM
        case Name(name) | Noise(name):
            return name, language.ATOM
        case Draw(kind):
            return f"{kind}()", language.ATOM
        case Call(function, arguments):
            return f"{function}({', '.join([write(part) for part in arguments])})", language.ATOM
        case Unary("-", operand):
            return f"-{write(operand, language.SIGN)}", language.SIGN
        case Unary(_, operand):
            return f"not {write(operand, language.NOT)}", language.NOT
        case Conditional(test, chosen, otherwise):
            start = f"{write(chosen, language.OR)} if {write(test, language.OR)}"
            return f"{start} else {write(otherwise)}", language.CONDITIONAL
        case Binary("and", left, Binary(sign, _, right)) if _is_chain(expression):
            # Written as a chain, a draw in the middle stays one draw.
            return f"{write(left)} {sign} {write(right, language.SUM)}", language.COMPARISON
        case Binary("**", left, right):
            return f"{write(left, language.ATOM)} ** {write(right, language.SIGN)}", language.POWER
        case Binary(sign, left, right):
            binding = BINDING[sign]
            first = write(left, binding + (sign in COMPARISONS))
            return f"{first} {sign} {write(right, binding + 1)}", binding
    raise TypeError(f"{expression!r} is not an expression")


def _is_chain(expression: Expression) -> bool:
    """Whether it is comparisons joined by `and`, each starting where the last one ends."""
    links = []
    while isinstance(expression, Binary) and expression.operator == "and":
        links.append(expression.right)
        expression = expression.left
    following = None
    for link in [*links, expression]:
        if not (isinstance(link, Binary) and link.operator in COMPARISONS):
            return False
        if following is not None and link.right != following.left:
            return False
        following = link
    return True
