"""From tokens to trees, with Python's order of operations."""

import math
from collections import Counter

from hpcnav.errors import InputError
from hpcnav.expressions import language
from hpcnav.expressions.language import ARGUMENTS, BINDING, COMPARISONS
from hpcnav.expressions.tokens import Text, Token, tokens_of
from hpcnav.expressions.tree import (
    Assignment,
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
    parts_of,
)
from hpcnav.text import did_you_mean

_ASSIGNING = ("=", "+=", "-=", "*=", "/=")
_BY_DT = ["/", "dt", "="]
_JOINING = (*BINDING, "if", "else")
# How the functions of numpy, Brian 2 and MATLAB are written here.
_INSTEAD = {
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "tan2")},
    **{"ln": "log", "fabs": "abs", "sgn": "sign", "minimum": "min", "maximum": "max"},
    **{"clamp": "clip", "normal": "randn()", "random": "rand()", "uniform": "rand()"},
    **dict.fromkeys(("pow", "power"), "a ** b"),
    **dict.fromkeys(("where", "ifelse"), "a if test else b"),
    **dict.fromkeys(("heaviside", "Heaviside", "step"), "(x > 0), which is 1 or 0"),
    "int": "the comparison alone, which is 1 or 0; or floor(x)",
    "ceil": "-floor(-x)",
    "round": "floor(x + 0.5)",
    "log10": "log(x) / log(10)",
    "log2": "log(x) / log(2)",
    "sqr": "x**2 or sqrt(x)",
    "relu": "max(x, 0)",
    "sigmoid": "1 / (1 + exp(-x))",
}


def parse_expression(text: Text) -> Expression:
    return _Parser(text).only_expression()


def parse_block(text: Text) -> tuple[Statement, ...]:
    """Statements, one a line or parted by `;`."""
    return _Parser(text).block()


def _joined(tokens: list[Token]) -> list[Token]:
    """Without the line ends inside brackets or beside an operator, where a statement goes on."""
    kept: list[Token] = []
    depth = 0
    for token in tokens:
        depth += (token.text == "(") - (token.text == ")")
        last = kept[-1].text if kept else "\n"
        if token.text == "\n" and (depth > 0 or last == "\n" or last in _JOINING):
            continue
        if kept and last == "\n" and token.text in _JOINING:
            kept.pop()
        kept.append(token)
    return kept


class _Parser:
    def __init__(self, text: Text) -> None:
        self.text = text
        self.tokens = _joined(list(tokens_of(text)))
        self.position = 0
        self.nesting = 0
        self.nodes = 0
        self.draws: Counter[str] = Counter()

    @property
    def next(self) -> Token:
        return self.tokens[self.position]

    def take(self) -> Token:
        token = self.next
        self.position += token.kind != "end"
        return token

    def skip(self, *symbols: str) -> bool:
        """Pass the next token if it is one of these."""
        return self.next.text in symbols and bool(self.take())

    def ahead(self, count: int) -> list[str]:
        return [token.text for token in self.tokens[self.position : self.position + count]]

    def fault(self, token: Token, message: str) -> InputError:
        return self.text.fault(token.at, message)

    # Statements

    def only_expression(self) -> Expression:
        value = self.bounded(self.expression())
        self.skip("\n")
        if self.next.text == "=":
            raise self.fault(
                self.next, "this key takes a value alone: leave out `name =`, or compare with =="
            )
        if self.next.kind != "end":
            raise self.unexpected()
        return value

    def block(self) -> tuple[Statement, ...]:
        statements = []
        while self.next.kind != "end":
            if self.skip("\n", ";"):
                continue
            statements.append(self.statement())
            if self.ahead(2) == [":", "1"]:  # Brian 2's mark of a number with no unit
                self.position += 2
            if self.next.text not in ("\n", ";", ""):
                raise self.unexpected()
        return tuple(statements)

    def statement(self) -> Statement:
        first = self.take()
        name = first.text
        if first.kind == "name" and name[0] == "d" and name[1:] and self.ahead(3) == _BY_DT:
            self.position += 3
            return Derivative(name[1:], self.bounded(self.expression()), at=first.at)
        if first.kind != "name" or self.next.text not in _ASSIGNING:
            raise self.not_a_statement(first)
        sign = self.take()
        value = self.expression()
        if sign.text != "=":
            value = Binary(sign.text[0], Name(name, at=first.at), value, at=sign.at)
        return Assignment(name, self.bounded(value), at=first.at)

    def bounded(self, expression: Expression) -> Expression:
        """Refuse a tree too deep for a recursive walk, or too large to compile soon."""
        waiting = [(expression, 1)]
        while waiting:
            node, level = waiting.pop()
            self.nodes += 1
            if level > language.MOST_LEVELS:
                raise self.text.fault(
                    node.at,
                    f"more than {language.MOST_LEVELS} operations follow on each other: "
                    "put groups of terms in brackets, or give them names on lines of their own",
                )
            if self.nodes > language.MOST_NODES:
                raise self.text.fault(
                    node.at,
                    f"there are more than {language.MOST_NODES:,} numbers, names and operations: "
                    "name what is repeated, or make the model smaller",
                )
            waiting += [(part, level + 1) for part in parts_of(node)]
        return expression

    # Expressions

    def expression(self, binding: int = language.CONDITIONAL) -> Expression:
        """The longest expression whose operators bind at least this tightly."""
        self.nesting += 1
        if self.nesting > language.MOST_NESTING:
            raise self.fault(
                self.next,
                f"more than {language.MOST_NESTING} brackets and operations are open here: "
                "give an inner part a name, on a line of its own",
            )
        left = self.operand(binding)
        while BINDING.get(self.next.text, -1) >= binding:
            left = self.comparisons(left) if self.next.text in COMPARISONS else self.binary(left)
        if binding == language.CONDITIONAL and self.next.text == "if":
            left = self.conditional(left)
        self.nesting -= 1
        return left

    def binary(self, left: Expression) -> Expression:
        sign = self.take()
        # A power groups from the right, and its exponent may have a sign.
        right = self.expression(language.SIGN if sign.text == "**" else BINDING[sign.text] + 1)
        return Binary(sign.text, left, right, at=sign.at)

    def comparisons(self, left: Expression) -> Expression:
        """`a < b < c` means `a < b and b < c`."""
        links = []
        while self.next.text in COMPARISONS:
            sign = self.take()
            right = self.expression(language.SUM)
            links.append(Binary(sign.text, left, right, at=sign.at))
            left = right
        chain = links[0]
        for link in links[1:]:
            chain = Binary("and", chain, link, at=link.at)
        return chain

    def conditional(self, chosen: Expression) -> Expression:
        word = self.take()
        test = self.expression(language.OR)
        if self.next.text == "=":
            raise self.unexpected()
        if not self.skip("else"):
            raise self.fault(word, "this if has no else: write a if test else b")
        return Conditional(test, chosen, self.expression(), at=word.at)

    def operand(self, binding: int) -> Expression:
        token = self.take()
        if token.kind == "number":
            if math.isinf(float(token.text)):
                raise self.fault(token, "this number is too large: keep it below 1e308")
            return Number(float(token.text), at=token.at)
        if token.kind == "name":
            return self.call(token) if self.next.text == "(" else self.name(token)
        if token.text == "(":
            inner = self.expression()
            self.close(token)
            return inner
        if token.text in ("+", "-"):
            signed = self.expression(language.SIGN)
            return signed if token.text == "+" else Unary("-", signed, at=token.at)
        if token.text == "not" and binding <= language.NOT:
            return Unary("not", self.expression(language.NOT), at=token.at)
        if token.text == "not":
            raise self.fault(token, "not binds loosely: put it in brackets, as in 2 * (not a)")
        raise self.fault(token, "a value is missing here: give a number, a name or a (bracket)")

    def name(self, token: Token) -> Expression:
        name = token.text
        if name in ARGUMENTS or name in language.DRAWS:
            raise self.fault(token, f"{name} is a function: write {_example(name)}")
        if name in language.PI:
            return Number(math.pi, at=token.at)
        return (Noise if language.is_noise(name) else Name)(name, at=token.at)

    def call(self, token: Token) -> Expression:
        function, bracket = token.text, self.take()
        if function not in ARGUMENTS and function not in language.DRAWS:
            raise self.fault(token, f"{function} is not a function: {_other_function(function)}")
        arguments = [] if self.next.text == ")" else [self.expression()]
        while self.skip(","):
            arguments.append(self.expression())
        self.close(bracket)
        least, most = ARGUMENTS.get(function, (0, 0))
        if not least <= len(arguments) <= most:
            wanted = f"{least}{' or more' * (most > least)} argument{'s' * (least != 1)}"
            raise self.fault(
                token,
                f"{function} takes {wanted}, got {len(arguments)}: write {_example(function)}",
            )
        if function in ARGUMENTS:
            return Call(function, tuple(arguments), at=token.at)
        self.draws[function] += 1
        return Draw(function, self.draws[function] - 1, at=token.at)

    def close(self, bracket: Token) -> None:
        if self.skip(")"):
            return
        if self.next.kind == "end" or self.on_a_new_line(self.position):
            raise self.fault(bracket, "this bracket is not closed: add a )")
        raise self.unexpected()

    # Faults

    def on_a_new_line(self, position: int) -> bool:
        return "\n" in self.text.content[self.tokens[position - 1].at : self.tokens[position].at]

    def unexpected(self) -> InputError:
        """The fault of a token that follows a whole expression."""
        token = self.next
        if token.text in _ASSIGNING:
            # A line that ends in an operator has swallowed the start of this one.
            for position in range(self.position - 1, max(self.position - 4, 0), -1):
                last = self.tokens[position - 1]
                if self.on_a_new_line(position) and last.text in _JOINING:
                    return self.fault(last, f"a value is missing after {last.text}: add one")
            return self.fault(token, "a line sets one name: start a new line, or compare with ==")
        faults = {
            ")": "this bracket was not opened: remove it, or add a (",
            ",": "a comma only parts a function's arguments: write a decimal as 0.5",
            ":": "there are no units or flags: delete the rest of the line",
            ";": "this key takes one value: delete the ;",
            "else": "this else has no if: write a if test else b",
        }
        if self.position >= 2 and self.tokens[self.position - 2].text == ":":
            return self.fault(token, faults[":"])
        product = "an operator is missing before this: write a product with *, as in 2 * x"
        return self.fault(token, faults.get(token.text, product))

    def not_a_statement(self, first: Token) -> InputError:
        line = self.text.content[first.at :].partition("\n")[0].partition("#")[0]
        if first.text in ("if", "else", "elif"):
            fix = "choose between values, as in x = a if test else b"
        elif self.next.text == ":":
            fix = "give a constant under [parameters], and a state its first value in start"
        elif "/dt" in "".join(line.partition("=")[0].split()):
            fix = "put the derivative alone on the left, as in dx/dt = -x / tau"
        else:
            fix = "write name = value, name += value or, in flow, dname/dt = value"
        return self.fault(first, f"this is not an equation: {fix}")


def _example(function: str) -> str:
    if function in language.DRAWS:
        return f"{function}(), and scale it as in 1 + 0.1 * {function}()"
    arguments = {"atan2": "y, x", "clip": "x, low, high"}.get(function)
    return f"{function}({arguments or ('x' if ARGUMENTS[function][0] == 1 else 'a, b')})"


def _other_function(typed: str) -> str:
    if typed in _INSTEAD:
        return f"write {_INSTEAD[typed]}"
    known = [*ARGUMENTS, *language.DRAWS]
    return did_you_mean(typed, known) or (
        f"write a product as {typed} * (...), and a value with no (t); "
        f"the functions are {', '.join(known)}"
    )
