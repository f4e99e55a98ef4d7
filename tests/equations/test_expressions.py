"""Both kernels against plain numpy, on seeded random expressions.

Near a jump or a pole, rounding decides the value. So numpy also works out each expression with a
small error in every inexact operation, and a value is compared only as closely as those agree.
"""

import operator

import numpy as np
import pytest

from hpcnav import kernels
from hpcnav.expressions import language
from support.equations import model, solved

VALUES = {"a": [-7.3, -1, -0.41, 0, 0.5, 1, 2, 19.7], "b": [-2, -0.77, 0, 0.013, 1, 3.1]}
NUMBERS = ["0", "1", "2", "3", "0.5", "0.37", "4.2", "(-1)", "(-2)"]
TRIALS = 25  # the first is undisturbed
ROUNDING = 1e-12

SMOOTH = ["sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "exp", "log", "sqrt"]
INEXACT = {
    "({} + {})": np.add,
    "({} - {})": np.subtract,
    "({} * {})": np.multiply,
    "({} / {})": np.divide,
    **{f"{name}({{}})": getattr(np, name) for name in SMOOTH},
    **{f"{name}({{}}, {{}})": getattr(np, name) for name in ("atan2", "hypot")},
    "({} ^ {})": np.power,
    "({} ** 3)": lambda x: x**3,
    "({} ** -2)": lambda x: x**-2.0,
    "mod({}, {})": lambda x, y: x - y * np.floor(x / y),
    "wrap({})": lambda x: np.angle(np.exp(1j * x)),
    "(cos({0}) - sin(3 * {0}))": lambda x: np.cos(x) - np.sin(3 * x),
}
COMPARISONS = dict(zip(language.COMPARISONS, ["lt", "le", "gt", "ge", "eq", "ne"], strict=True))
EXACT = {
    **{f"{name}({{}})": getattr(np, name) for name in ("abs", "sign", "floor")},
    **{f"({{}} {sign} {{}})": getattr(operator, name) for sign, name in COMPARISONS.items()},
    "(-{})": np.negative,
    "min({}, {})": np.minimum,
    "max({}, {}, {})": lambda x, y, z: np.maximum(np.maximum(x, y), z),
    "clip({}, {}, {})": np.clip,
    "({} and {})": np.logical_and,
    "({} or {})": np.logical_or,
    "(not {})": np.logical_not,
    "({} if {} else {})": lambda yes, test, no: np.where(test != 0, yes, no),
}
OPERATIONS = INEXACT | EXACT


def random_expression(rng, depth):
    """Its text, and its values by trial and point."""
    grid = dict(zip(VALUES, np.meshgrid(*VALUES.values(), indexing="ij"), strict=True))
    shape = (TRIALS, grid["a"].size)
    if depth == 0:
        text = rng.choice(list(VALUES) if rng.random() < 0.7 else NUMBERS)
        value = grid[text].ravel() if text in grid else float(text.strip("()"))
        return text, np.broadcast_to(value, shape)
    form = rng.choice(list(OPERATIONS))
    parts = [random_expression(rng, rng.integers(depth)) for _ in range(form.count("{}") or 1)]
    texts, values = zip(*parts, strict=True)
    value = OPERATIONS[form](*values).astype(float)
    if form in INEXACT:
        size = np.where(np.isfinite(value[1:]), 1 + abs(value[1:]), 0)
        value[1:] += ROUNDING * size * rng.normal(size=size.shape)
    return form.format(*texts), value


def test_every_function_is_tried():
    assert all(any(f"{name}(" in form for form in OPERATIONS) for name in language.ARGUMENTS)


@pytest.mark.slow
@pytest.mark.parametrize("using", kernels.KERNELS)
@pytest.mark.parametrize("seed", range(3))
def test_random_expressions(seed, using):
    rng = np.random.default_rng(seed)
    with np.errstate(all="ignore"):
        cases = {f"e{n}": random_expression(rng, 4) for n in range(100)}
    output = {"times": 2, "observe": {name: text for name, (text, _) in cases.items()}}
    run = solved(model({"error": "1"}, parameters=VALUES, output=output), using=using)
    compared = []
    for name, (text, trials) in cases.items():
        found, expected = getattr(run, f"{name}_mean")[:, -1], trials[0]
        with np.errstate(all="ignore"):
            spread = np.ptp(trials, axis=0)
            settled = spread < 1e-6 * (1 + abs(expected))
            wrong = settled & ~(abs(found - expected) <= spread)
        wrong |= ~np.isfinite(trials).any(axis=0) & np.isfinite(found)
        assert not wrong.any(), (text, np.flatnonzero(wrong), found[wrong], expected[wrong])
        compared.append(settled.mean())
    assert np.mean(compared) > 0.7


@pytest.mark.parametrize("using", kernels.KERNELS)
def test_multiples_of_an_angle_follow_it_when_it_changes(using):
    equations = {
        "start": "u = a\nbefore = sin(u) + cos(5 * u)\nu += 1\nafter = sin(u) + sin(u * 64)",
        "error": "before + 10 * after",
    }
    a = np.linspace(-7, 7, 141)
    run = solved(model(equations, parameters={"a": a}), using=using)
    expected = np.sin(a) + np.cos(5 * a) + 10 * (np.sin(a + 1) + np.sin(64 * (a + 1)))
    np.testing.assert_allclose(run.mean_error[:, 0], expected, rtol=0, atol=1e-8)
