"""The parser against Python's own, and against any text at all."""

import ast
import copy
import math
import pickle
import sys
from contextlib import contextmanager, suppress
from inspect import stack

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hpcnav import InputError
from hpcnav.expressions import language
from hpcnav.expressions.equations import read_equations
from hpcnav.expressions.given import Given
from hpcnav.expressions.parsing import parse_block, parse_expression
from hpcnav.expressions.tokens import Text
from hpcnav.expressions.tree import (
    Assignment,
    Binary,
    Call,
    Conditional,
    Derivative,
    Draw,
    Name,
    Noise,
    Number,
    Unary,
    names_in,
    walk,
)
from hpcnav.expressions.writing import write


def parse(text):
    return parse_expression(Text("key", text))


def block(text):
    return parse_block(Text("key", text))


SIGNS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**", ast.Lt: "<"}
SIGNS |= {ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!=", ast.And: "and", ast.Or: "or"}


def as_python_reads(node):
    read = as_python_reads

    def joined(sign, parts):
        return parts[0] if len(parts) == 1 else Binary(sign, joined(sign, parts[:-1]), parts[-1])

    match node:
        case ast.Constant(value):
            return Number(value)
        case ast.Name(name):
            return Name(name)
        case ast.UnaryOp(ast.UAdd(), operand):
            return read(operand)
        case ast.UnaryOp(sign, operand):
            return Unary("-" if isinstance(sign, ast.USub) else "not", read(operand))
        case ast.BinOp(left, sign, right):
            return Binary(SIGNS[type(sign)], read(left), read(right))
        case ast.BoolOp(sign, parts):
            return joined(SIGNS[type(sign)], list(map(read, parts)))
        case ast.Compare(left, signs, rights):
            links = zip(signs, [left, *rights], rights, strict=False)
            return joined("and", [Binary(SIGNS[type(s)], read(a), read(b)) for s, a, b in links])
        case ast.IfExp(test, chosen, otherwise):
            return Conditional(read(test), read(chosen), read(otherwise))
        case ast.Call(function, arguments):
            return Call(function.id, tuple(map(read, arguments)))


def texts(*leaves):
    """Written with no regard for the order of operations, so some are not valid."""
    forms = [f"{{}} {sign} {{}}" for sign in SIGNS.values()]
    forms += ["({})", "({})", "-{}", "+{}", "not {}", "{} if {} else {}", "sin({})", "max({}, {})"]
    return st.recursive(
        st.sampled_from(["a", "σ", "2", ".5", "1e-3", *leaves]),
        lambda inner: st.builds(str.format, st.sampled_from(forms), inner, inner, inner),
        max_leaves=30,
    )


@settings(max_examples=400, derandomize=True)
@given(texts())
def test_the_order_of_operations_is_pythons(text):
    try:
        expected = as_python_reads(ast.parse(text, mode="eval").body)
    except SyntaxError:
        with pytest.raises(InputError):
            parse(text)
    else:
        assert parse(text) == parse(text.replace("**", "^")) == expected


@settings(max_examples=300, derandomize=True)
@given(texts("rand()", "randn()", "pi", "xi_1", "0 < rand() < 1"))
def test_a_written_tree_is_read_back(text):
    with suppress(InputError):
        text = parse(text)
    if not isinstance(text, str):
        assert parse(write(text)) == text


PIECES = [*"()+-*/^=<>,:;#\n .'\\²−ξ", "dt", "da", "a", "b", "xi", "if", "else", "not", "1", "1e"]
PIECES += ["sin", "rand", "da/dt = ", "a = ", "b += ", "cue", "pi", "\r", "\0", "\u0301"]


@settings(max_examples=600, derandomize=True)
@given(
    st.sampled_from(["start", "flow", "on_cue", "error", "drive"]),
    st.text(max_size=20) | st.lists(st.sampled_from(PIECES), max_size=12).map("".join),
)
def test_any_text_is_read_or_refused_with_a_mark(key, text):
    names = Given(plane=False, network=False)
    try:
        equations = read_equations({"start": "a = 0", "error": "1", key: text}, names)
    except InputError as error:
        assert str(error).startswith(f"equations.{key}") and str(error).endswith(" ^")
        assert len(str(error).split("\n")) == 3
    else:
        assert read_equations(equations.written(), names) == equations


def test_statements_and_special_names():
    assert block("lambda *= pi; dΛ/dt = xi_a") == (
        Assignment("lambda", Binary("*", Name("lambda"), Number(math.pi))),
        Derivative("Λ", Noise("xi_a")),
    )
    assert block("a -= b - c") == block("a = a - (b - c)")
    assert names_in(parse("sin(a) * xi + b if c else pi")) == {"a", "b", "c"}


def test_draws_are_numbered_as_they_appear():
    lines = block("a = randn() if rand() else randn()\nb = rand()")
    draws = [node for line in lines for node in walk(line.value) if isinstance(node, Draw)]
    assert draws == [Draw("randn", 0), Draw("rand", 0), Draw("randn", 1), Draw("rand", 1)]


@pytest.mark.parametrize(
    "text",
    [
        "dv / dt = -μ * v + 1e-3 * pi : 1",
        "dv/dt\u00a0=\u2009−µ × v + 1e−3·π",
        "\r\n  # why\r\n\tdv/dt = -μ*v + .001*pi # so\r\n",
        "dv/dt = (-μ * v  # leak\n  + 0.001 * pi)",
        "dv/dt = -μ * v +\n  0.001 * pi",
        "dv/dt = -μ * v\n  + 0.001 * pi",
        "dv/dt = -μ * v \\\n  + 0.001 * pi;",
        "d𝑣/dt = –𝜇 ∗ 𝑣 + 0.001 * 𝜋",
    ],
)
def test_text_as_people_type_and_paste_it(text):
    assert block(text) == block("dv/dt = -μ * v + 0.001 * pi")


@contextmanager
def frames_left(count):
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(len(stack(0)) + count)
    try:
        yield
    finally:
        sys.setrecursionlimit(limit)


DEEP = language.MOST_NESTING - 2


@pytest.mark.parametrize(
    "text",
    [
        " + ".join(["a * sin(b)"] * 200),
        " - ".join(["a"] * language.MOST_LEVELS),
        "sin(" * DEEP + "+".join(["a"] * (language.MOST_LEVELS - DEEP)) + ")" * DEEP,
        " < ".join(["a"] * language.MOST_LEVELS),
        "a if a else " * DEEP + "a",
    ],
    ids=["terms", "sum", "calls", "chain", "conditionals"],
)
def test_the_deepest_trees_leave_a_hundred_frames_to_the_caller(text):
    with frames_left(900):
        first, second = (
            read_equations(
                {"start": "a=0;b=0", "flow": f"da/dt={text}", "error": "a"}, Given(False, False)
            )
            for _ in range(2)
        )
        assert first == second == copy.deepcopy(first) == pickle.loads(pickle.dumps(first))
        assert hash(first) == hash(second) and first.written() == second.written()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("+".join(["a"] * 5000), "more than 240 operations"),
        ("(" * 5000 + "a" + ")" * 5000, "more than 100 brackets"),
        ("-" * 5000 + "a", "more than 100 brackets"),
        ("a**" * 5000 + "a", "more than 100 brackets"),
        ("0 < (" * 40 + "a" + ") < 1" * 40, "more than 20,000 numbers"),
        (f"max({', '.join(['a'] * 20_000)})", "more than 20,000 numbers"),
        ("a" * 61, "at most 60 letters"),
        (" " * 200_000 + "a", "200,001 characters"),
    ],
    ids=lambda text: text[:12],
)
def test_beyond_a_limit(text, message):
    with pytest.raises(InputError, match=message) as caught:
        parse(text)
    assert len(str(caught.value)) < 400
