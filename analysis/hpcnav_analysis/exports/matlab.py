"""Names and arrays as MATLAB can take them."""

import itertools
import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

_LONGEST = 63
_KEYWORDS = (
    "break case catch classdef continue else elseif end for function global if otherwise parfor "
    "persistent return spmd switch try while"
)


def matlab_names(names: Sequence[str], reserved: Sequence[str]) -> dict[str, str]:
    """A distinct name that MATLAB accepts for each one. Those that it accepts already are kept."""
    taken = {*reserved, *_KEYWORDS.split()}
    legal = {name: name for name in names if name == _spelled(name) and name not in taken}
    taken |= set(legal)
    for name in (name for name in names if name not in legal):
        stem = _spelled(name)
        numbered = (f"{stem[: _LONGEST - 6]}_{number}" for number in itertools.count(1))
        legal[name] = next(new for new in itertools.chain([stem], numbered) if new not in taken)
        taken.add(legal[name])
    return legal


def for_matlab(values: NDArray[Any]) -> NDArray[Any]:
    """Words become cell arrays; counts become doubles, since MATLAB rounds integer arithmetic."""
    if values.dtype.kind in "OUT":
        return np.array(values.tolist(), dtype=object if values.ndim else str)
    return values if values.dtype.kind == "b" else values.astype(float, copy=False)


def _spelled(name: str) -> str:
    """ASCII letters, digits and underscores, starting with a letter. Greek is spelled out."""
    text = "".join(map(_letter, unicodedata.normalize("NFKD", name)))
    return (text if text[:1].isalpha() else f"x{text}")[:_LONGEST]


def _letter(letter: str) -> str:
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(letter, "")):
        word = greek[2].lower().replace("lamda", "lambda")  # as Unicode spells it
        return word if greek[1] == "SMALL" else word.title()
    if unicodedata.combining(letter):
        return ""
    return letter if letter.isascii() and letter.isalnum() else "_"
