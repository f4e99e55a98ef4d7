"""Parsing TOML as people type and paste it, and saying what is wrong with a line that is not."""

import re
import tomllib
from typing import Any

from hpcnav.errors import InputError

# What web pages and word processors put in the place of plain characters.
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000", " ")
    | dict.fromkeys("\u200b\u2060\ufeff", "")
    | dict.fromkeys("−–", "-")
    | dict.fromkeys("“”„", '"')
    | dict.fromkeys("‘’", "'")
)
_FENCE = re.compile(r"^[ \t]*```\w*[ \t]*$", re.MULTILINE)
# A text in any of TOML's quotes, or a comment; or else a word, and whether it is set as a key.
_WORD = re.compile(
    r'"""(?:[^\\]|\\.)*?"{3,5}|"(?:[^"\\\n]|\\.)*"'
    r"|'''.*?'{3,5}|'[^'\n]*'|#[^\n]*"
    r"|([-\w\u0300-\u036f]+)([ \t]*[=.\]])?",
    re.DOTALL,
)

_BLOCK = 'put equations between three quotes, as in flow = """dx/dt = -x""", on any number of lines'

# A pattern in the faulty line, less its comment, and the fix. The first match is given.
_FIXES = (
    (r"^\s*(%|//|;)", "start a comment with #"),
    (r"^\s*d\w+\s*/\s*dt\b|^[^=]*[-+*/]=", _BLOCK),
    (r"""^\s*(start|flow|on_cue)\s*=\s*([^"']|"[^"]*$|$)""", _BLOCK),
    (
        r"""^\s*(error|drive)\s*=\s*[^"'\s]""",
        'put it in quotes, as in error = "position - estimate"',
    ),
    (r"^\s*\[(?!\w+(\.\w+)*\]\s*$)", "write a table's name as [control], on a line of its own"),
    (r"^[^=]*$", "write key = value, and start a comment with #"),
    (r"^\s*\w+\s+\w[^=]*=", "join the words of a key with _"),
    (r'"[^"]*\\', "write a path with / or in single quotes, as in 'C:\\data\\run.csv'"),
    (r"=\s*$", "give a value, or leave the key out"),
    (r"\b(True|TRUE|False|FALSE|Inf|INF)\b", "write true, false and inf in lower case"),
    (r"\{[^}]*$", "write a { ... } table on one line"),
    (r"\{[^=]*:", "write a table with =, as in { from = 1, to = 2, count = 5 }"),
    (r"=\s*-?\d+,\d+\s*$", "write a number as 0.5 or 1000, with no comma, and a list as [1, 2]"),
    (r"(?<![\w.])\.\d|\d\.(?![\w.])", "put a digit on each side of a decimal point, as in 0.5"),
    (r"=\s*[A-Za-z][\w./-]*\s*$", 'put text in quotes, as in feedback = "discrete"'),
)
_ANY_VALUE = (
    'a value is a number, "text", true or false, a list such as [1, 2] or a range such as '
    "{ from = 1, to = 2, count = 5 }"
)


def parse_toml(text: str) -> dict[str, Any]:
    """Valid TOML is read as it stands. Only other text is rid of its typography first."""
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError):
        text = quote_keys(_FENCE.sub("", without_typography(text)))
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(_explain(str(error), text)) from None


def without_typography(text: str) -> str:
    return text.translate(_TYPOGRAPHY)


def quote_keys(text: str) -> str:
    """TOML takes a key such as λ or tau_σ only in quotes."""

    def quoted(found: re.Match[str]) -> str:
        word, after = found.groups()
        return f'"{word}"{after}' if after and not word.isascii() else found[0]

    return _WORD.sub(quoted, text)


def _explain(fault: str, text: str) -> str:
    lines = text.rstrip().split("\n")
    found = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)", fault)
    if found is None:
        return f"not valid TOML ({fault})"
    number = min(int(found[1] or len(lines)), len(lines))
    line, cause = lines[number - 1].strip(), fault[: found.start()]
    return f"line {number} is not valid TOML ({cause}): {line[:100]}\n  {_fix(cause, line[:1000])}"


def _fix(cause: str, line: str) -> str:
    if cause.startswith("Cannot"):
        return "give each key and each [table] once"
    if cause.startswith("Unclosed array"):
        return "put commas between a list's values and close it, as in [1, 2]"
    code = line.partition("#")[0]
    return next((fix for pattern, fix in _FIXES if re.search(pattern, code)), _ANY_VALUE)
