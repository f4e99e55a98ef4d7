"""Users' text: files however they were saved, names that are mistyped, and values in messages."""

import codecs
import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path

from hpcnav.errors import InputError

# UTF-32's marks begin with UTF-16's, so they come first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WIDE = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_HEAD = 4096
_KEYBOARD = ("qwertyuiop", "asdfghjkl", "zxcvbnm")
_KEYS = {
    key: (row, at + row / 2) for row, keys in enumerate(_KEYBOARD) for at, key in enumerate(keys)
}
_SOUND_ALIKE = ("aeiouy", "csz", "ck", "mn")


def read_text(path: str | Path) -> str:
    """The file's text, with no byte-order mark and with every line ending in a line feed."""
    return read_guessing(path)[0]


def read_guessing(path: str | Path) -> tuple[str, bool]:
    """`read_text`, and whether the letters beyond ASCII are a guess, as the file is not Unicode."""
    try:
        data = Path(path).read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path} does not exist: check its name and folder") from None
    except IsADirectoryError:
        raise InputError(f"{path} is a folder: name a file") from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
    for encoding in _encodings(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\x00" not in text and not _CONTROL.search(text, 0, _HEAD):
            # Ctrl-Z is the end-of-file mark that some Windows tools still append.
            text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
            return text, not encoding.startswith("utf")
    raise InputError(f"{path} is not a text file, or is damaged: save it as plain text (UTF-8)")


def _encodings(data: bytes) -> list[str]:
    """The encodings to try, in order.

    Nothing in a file says which code page it uses. They agree on ASCII, so on all numbers and
    keys; other letters are read as Western European.
    """
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return [encoding]
    head = data[:_HEAD]
    if b"\x00" in head:
        return [encoding for encoding in _WIDE if _is_mostly_ascii(head, encoding)]
    return ["utf-8-sig", "cp1252", "latin-1"]


def _is_mostly_ascii(data: bytes, encoding: str) -> bool:
    text = data.decode(encoding, errors="replace")
    return 2 * sum(letter.isascii() for letter in text) > len(text)


def did_you_mean(typed: str, names: Iterable[str]) -> str:
    """The question "did you mean NAME?", or "" if `nearest` finds no name."""
    found = _nearest(typed, names)
    return f"did you mean {' or '.join(found[:3])}?" if found else ""


def nearest(typed: str, names: Iterable[str]) -> str | None:
    """The name of which `typed` is a slip, another spelling or the start.

    A name that merely looks alike is not offered, since it means something else: `delay` is not
    `decay`, nor `speed_noise` `cue_noise`, nor `velocity_gain` `velocity`.
    """
    return next(iter(_nearest(typed, names)), None)


def _nearest(typed: str, names: Iterable[str]) -> list[str]:
    word = _letters(typed)
    found = []
    for name in names:
        known = _letters(name)
        if word != known and known in map(_letters, typed.split("_")):
            continue  # a word more, as in interval_sd, names another quantity
        allowed = 0 if min(len(word), len(known)) < 3 else 1 if len(known) < 8 else 2
        if abs(len(word) - len(known)) <= allowed and (slips := _slips(word, known)) <= allowed:
            found.append((slips, name))
        elif len(word) >= 4 and known.startswith(word):
            found.append((3, name))
    fewest = min((slips for slips, _ in found), default=0)
    return [name for slips, name in found if slips == fewest]


def _letters(name: str) -> str:
    """In lower case, with no marks between words and with Greek letters spelled out."""
    spelled = (
        unicodedata.name(letter).split()[-1].lower() if "α" <= letter <= "ω" else letter
        for letter in unicodedata.normalize("NFKC", name).lower()
    )
    return re.sub(r"[-_ ]", "", "".join(spelled)).replace("lamda", "lambda")


def _slips(typed: str, name: str) -> int:
    """The fewest letters dropped, added, swapped or mistaken that turn one into the other."""
    rows = [list(range(len(name) + 1))]
    for i, letter in enumerate(typed):
        row = [i + 1]
        for j, meant in enumerate(name):
            mistaken = 0 if letter == meant else 1 if _easily_mistaken(letter, meant) else 2
            fewest = min(rows[i][j + 1] + 1, row[j] + 1, rows[i][j] + mistaken)
            if i and j and (letter, typed[i - 1]) == (name[j - 1], meant):
                fewest = min(fewest, rows[i - 1][j - 1] + 1)
            row.append(fewest)
        rows.append(row)
    return rows[-1][-1]


def _easily_mistaken(first: str, second: str) -> bool:
    """Whether two letters sound alike, or are neighbours on the keyboard."""
    if any(first in group and second in group for group in _SOUND_ALIKE):
        return True
    if first not in _KEYS or second not in _KEYS:
        return False
    return all(abs(a - b) <= 1 for a, b in zip(_KEYS[first], _KEYS[second], strict=True))


def show(value: object) -> str:
    """A value as a job file would give it, cut short if it is long."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    text = f'"{value}"' if isinstance(value, str) else str(value)
    return text if len(text) <= 60 else f"{text[:57]}..."
