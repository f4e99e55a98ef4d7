"""The words of the language, and the limits on what is written in it."""

import math
import re
import unicodedata

# Every function, with the least and the most arguments that it takes.
ARGUMENTS: dict[str, tuple[int, float]] = {
    **dict.fromkeys(("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh"), (1, 1)),
    **dict.fromkeys(("exp", "log", "sqrt", "abs", "sign", "floor", "wrap"), (1, 1)),
    **dict.fromkeys(("atan2", "mod"), (2, 2)),
    **dict.fromkeys(("min", "max", "hypot"), (2, math.inf)),
    "clip": (3, 3),
}
# A letter or _, then also digits and accents. Raised signs are left out: r² is not the name r2.
NAME = re.compile(r"(?![\d₀-₉])(?:(?![²³¹¼-¾⁰-ⁿ⅐-↉])[\w\u0300-\u036f])+")
DRAWS = ("randn", "rand")
KEYWORDS = ("and", "or", "not", "if", "else")
PI = ("pi", "π")
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")

# How tightly each operator binds, as in Python.
CONDITIONAL, OR, AND, NOT, COMPARISON, SUM, PRODUCT, SIGN, POWER, ATOM = range(10)
BINDING = {"or": OR, "and": AND, "+": SUM, "-": SUM, "*": PRODUCT, "/": PRODUCT, "**": POWER}
BINDING |= dict.fromkeys(COMPARISONS, COMPARISON)

MOST_CHARACTERS = 200_000  # in one block or expression
LONGEST_NAME = 60  # 4 bytes a letter and a suffix still fit netCDF's 256
MOST_NESTING = 100  # brackets and operations that are open at one place
# A sum of n terms is n levels deep. Python allows 1,000 frames, and a walk takes up to 3 a level.
MOST_LEVELS = 240
MOST_NODES = 20_000  # numbers, names and operations in all of a job, so that it compiles in seconds
# Each of these compiles to dozens of operations: a thousand take some 20 s, and more take minutes.
COSTLY = (
    *("sin", "cos", "tan", "asin", "acos", "atan", "atan2"),
    *("sinh", "cosh", "tanh", "exp", "log"),
)
MOST_COSTLY_CALLS = 1000
MOST_STATES = 256
MOST_NOISES = 256


def is_noise(name: str) -> bool:
    return name == "xi" or (name.startswith("xi_") and len(name) > 3)


def spell_name(name: str) -> str:
    """One spelling for letters that look alike, such as µ and μ. Python's names have the same."""
    return unicodedata.normalize("NFKC", name) if NAME.fullmatch(name) else name


def meaning_of(name: str) -> str | None:
    """What a name means in the language itself, if anything."""
    if name in ARGUMENTS or name in DRAWS:
        return "a function"
    if name in KEYWORDS:
        return "a word of the language"
    if name in PI:
        return "the number π"
    return "a white noise" if is_noise(name) else None
