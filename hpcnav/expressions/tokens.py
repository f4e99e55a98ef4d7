"""From text to tokens, and errors that point into the text."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

from hpcnav.errors import InputError
from hpcnav.expressions import language

_SHOWN = 50  # characters on either side of a mark


@dataclass(frozen=True)
class Text:
    """What the user wrote under one key."""

    key: str  # such as equations.flow
    content: str

    def fault(self, at: int, message: str) -> InputError:
        """An error that shows the line, with a mark under the character at the offset `at`."""
        number = self.content.count("\n", 0, at) + 1
        place = f"{self.key}, line {number}" if "\n" in self.content.strip() else self.key
        before = self.content[:at].rpartition("\n")[2].lstrip()
        after = self.content[at:].partition("\n")[0].rstrip()
        before = _visible(before if len(before) <= _SHOWN else f"...{before[-_SHOWN:]}")
        after = _visible(after if len(after) <= _SHOWN else f"{after[:_SHOWN]}...")
        return InputError(f"{place}: {message}\n    {before}{after}\n    {' ' * _width(before)}^")


def _visible(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _width(text: str) -> int:
    """In a terminal's columns."""
    wide = sum(unicodedata.east_asian_width(letter) in "WF" for letter in text)
    return len(text) + wide - sum(bool(unicodedata.combining(letter)) for letter in text)


class Token(NamedTuple):
    kind: Literal["number", "name", "symbol", "end"]  # keywords are symbols; so is a line's end
    text: str
    at: int


# Other ways to write an operator, most of them pasted from papers.
_SAME = {"^": "**", "≤": "<=", "≥": ">=", "≠": "!=", "∕": "/", "÷": "/", "−=": "-="}
_SAME |= dict.fromkeys("−–‐‑", "-") | dict.fromkeys("×·⋅∗", "*")

_TOKEN = re.compile(
    r"(?P<blank>(?:[^\S\n]|[\u200b\u2060-\u2062\ufeff])+|#.*|\\[ \t\r]*\n)"
    r"|(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?)"
    rf"|(?P<name>{language.NAME.pattern})"
    rf"|(?P<symbol>\*\*|[-+*/<>=!−]=|/(?!/)|[-+*<>=(),:;\n]|{'|'.join(map(re.escape, _SAME))})"
)

# What to write in the place of a sign that the language lacks.
_FIXES = {
    "%": "write mod(a, b) for a remainder, and start a comment with #",
    "/": "write floor(a / b) in the place of a // b, and start a comment with #",
    "&": "write and",
    "|": "write abs(a) for |a|, and a or b for either",
    "!~¬": "write not, or != for unequal",
    "?": "write a if test else b",
    "[]{}": "use round brackets; there are no lists, so give each value a name of its own",
    ".": "write a function by its name alone, as in sin(x), and a product with *",
    "'′’": "write a derivative as dx/dt, and use no quotes",
    '"“”': "use no quotes inside an expression",
    "√": "write sqrt(x)",
    "⁰¹²³⁴⁵⁶⁷⁸⁹⁻": "write a power as x**2",
    "¼½¾": "write a fraction as 1/2",
    "←": "write =",
    "∂": "write a derivative as dx/dt",
    "°": "give angles in radians, as in 30 * pi / 180",
    "\\$": "write plain arithmetic and not LaTeX, as in sigma * sin(x) / 2",
}
_ARITHMETIC = "use numbers, names, + - * / **, comparisons and functions such as sin(x)"


def tokens_of(text: Text) -> Iterator[Token]:
    content, at = text.content, 0
    if len(content) > language.MOST_CHARACTERS:
        raise InputError(
            f"{text.key} has {len(content):,} characters, and the limit is "
            f"{language.MOST_CHARACTERS:,}: shorten it"
        )
    while at < len(content):
        found = _TOKEN.match(content, at)
        if found is None:
            raise _not_arithmetic(text, at)
        if found.lastgroup == "number":
            yield Token("number", found[0].replace("−", "-"), at)
        elif found.lastgroup == "name":
            yield _word(text, found[0], at)
        elif found.lastgroup == "symbol":
            yield Token("symbol", _SAME.get(found[0], found[0]), at)
        at = found.end()
    yield Token("end", "", len(content.rstrip()))


def _word(text: Text, written: str, at: int) -> Token:
    name = language.spell_name(written)
    if not name.isidentifier() or not language.NAME.fullmatch(name):
        raise text.fault(at, "this is not a name: use letters, digits and _")
    if len(name) > language.LONGEST_NAME:
        raise text.fault(at, f"a name has at most {language.LONGEST_NAME} letters: shorten it")
    return Token("symbol" if name in language.KEYWORDS else "name", name, at)


def _not_arithmetic(text: Text, at: int) -> InputError:
    sign = text.content[at]
    fix = next((fix for signs, fix in _FIXES.items() if sign in signs), _ARITHMETIC)
    shown = "//" if sign == "/" else sign if sign.isprintable() else f"U+{ord(sign):04X}"
    return text.fault(at, f"the sign {shown} is not part of the language: {fix}")
