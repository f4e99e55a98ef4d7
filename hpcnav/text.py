"""Reading users' text files, however an editor or a spreadsheet saved them."""

import codecs
import re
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


def read_text(path: str | Path) -> str:
    """The file's text, with no byte-order mark and with every line ending in a line feed."""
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
            return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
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
