"""The compiled functions and loops against numpy's, on ordinary and on awkward numbers."""

from itertools import product

import numpy as np
import pytest

from hpcnav import lanes
from hpcnav.expressions.functions import FUNCTIONS, power
from hpcnav.lanes import WIDEST
from hpcnav.lanes.machine_code import Program
from hpcnav.lanes.memory import width

AWKWARD = [0.0, -0.0, 1, -1, 0.5, 2, -3, 10, 1e-300, 5e-324, 709.7, -800, np.inf, -np.inf, np.nan]


def compiled(function, *columns):
    """`function` of some columns of numbers."""
    given = np.pad(np.array(columns, dtype=float), [(0, 0), (0, -len(columns[0]) % WIDEST)])

    def loop(arguments):
        memory, results, count = arguments

        def apply(block, _):
            values = [memory.lanes(row, block * width()) for row in range(len(columns))]
            results.set_lanes((block * width(),), function(*values))
            return ()

        lanes.for_each(0, count // width(), apply, ())

    arguments = given, np.empty(given.shape[1]), np.int64(given.shape[1])
    Program(loop, arguments)(arguments)
    return arguments[1][: len(columns[0])]


def numbers(seed, largest=2.4):
    rng = np.random.default_rng(seed)
    return rng.uniform(-1, 1, 5000) * 10 ** rng.uniform(-6, largest, 5000)


@pytest.mark.parametrize(
    "name",
    "sin cos tan asin acos atan sinh cosh tanh exp log sqrt abs sign floor wrap".split(),  # noqa: SIM905
)
def test_functions_of_one_number(name):
    x = np.concatenate([numbers(0), AWKWARD, np.exp(numbers(1, 2.8)) * (name == "log")])
    with np.errstate(all="ignore"):
        expected = FUNCTIONS[name](x)
    found = compiled(FUNCTIONS[name], x)
    if name == "tan":  # as good as the angle that it stands for
        found, expected = np.arctan(found), np.arctan(expected)
    circular = name in ("sin", "cos", "tan", "wrap")
    np.testing.assert_allclose(found, expected, rtol=1e-13, atol=3e-13 if circular else 1e-300)


def test_sine_and_cosine_never_pass_1():
    near = np.linspace(-1e-5, 1e-5, 20001)
    assert 1 - 3e-13 < compiled(FUNCTIONS["sin"], np.pi / 2 + near).max() <= 1
    assert compiled(FUNCTIONS["cos"], near).max() == 1


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        (lanes.atan2, np.arctan2),
        (power, np.power),
        (FUNCTIONS["min"], np.minimum),
        (FUNCTIONS["max"], np.maximum),
    ],
)
def test_functions_of_two_numbers(function, expected):
    ordinary = [x for x in AWKWARD if x != 5e-324 and not np.isinf(x)]
    pairs = np.array([(a, b) for a, b in product(ordinary, ordinary) if a != 0 or b >= 0]).T
    x, y = np.append(numbers(2), pairs[0]), np.append(numbers(3, 1.3), pairs[1])
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(
            compiled(function, x, y), expected(x, y), rtol=3e-13, atol=1e-300
        )


def test_whole_powers_of_whole_numbers_are_exact():
    x, y = np.array(list(product(range(-10, 11), range(7)))).T
    assert np.array_equal(compiled(power, x, y), x**y)


def test_mod_has_the_sign_of_its_period():
    x, y = numbers(4), np.resize([0.7, -3.0], 5000)
    np.testing.assert_allclose(compiled(FUNCTIONS["mod"], x, y), np.mod(x, y), atol=1e-13)


def test_each_lane_leaves_a_loop_on_its_own():
    def collatz(n):
        def step(state):
            odd = state[0] != 2 * lanes.floor(state[0] / 2)
            return lanes.when(odd, lambda n: 6 * n + 2, state[0]) / 2, state[1] + 1

        return lanes.repeat(lambda state: state[0] > 1, step, (n, 0.0))[1]

    starts = np.array([1.0, 2, 3, 6, 7, 27])
    assert compiled(collatz, starts).tolist() == collatz(starts).tolist() == [0, 1, 7, 8, 16, 111]


def test_a_symbol_cannot_steer_pythons_if():
    with pytest.raises(TypeError, match="use `where` or `when`"):
        compiled(lambda x: x if x > 0 else -x, [1.0])
