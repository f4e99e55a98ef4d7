"""Units of time, angle and length, as a job or the name of a column spells them."""

import re

PER_SECOND = {"ns": 1e9, "us": 1e6, "ms": 1e3, "s": 1.0, "min": 1 / 60}
_SPELLINGS = {
    "ns": ("nanosecond", "nsec"),
    "us": ("microsecond", "usec", "µs", "μs"),
    "ms": ("millisecond", "msec"),
    "s": ("second", "sec"),
    "min": ("minute",),
    "deg": ("degree", "°", "º"),
    "rad": ("radian",),
}
_LENGTH = re.compile(r"(?P<pixel>px|pixels?)|[cm]?m|(centi|milli)?met(er|re)s?")


def unit_named(word: str) -> str | None:
    """The unit that a word spells, such as "us" for "Microseconds"."""
    word = word.strip().lower()
    for unit, spellings in _SPELLINGS.items():
        if word == unit or word in spellings or word.removesuffix("s") in spellings:
            return unit
    return None


def unit_in(name: str) -> str | None:
    """The unit of time or angle that ends a name, as in "time (ms)" or "heading_deg"."""
    return unit_named(_last_word(name))


def length_in(name: str) -> str | None:
    """Whether a name ends in a unit that is "pixel" or "metric"."""
    unit = _LENGTH.fullmatch(_last_word(name).lower())
    return unit and ("pixel" if unit["pixel"] else "metric")


def _last_word(name: str) -> str:
    return ["", *re.findall(r"[^\W_]+|°", name)][-1]
