import codecs

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hpcnav.errors import InputError
from hpcnav.text import nearest, read_text

TEXT = "# café, 5 µs – “quoted”\nseed = 1\n"
UNICODE = ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"]


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("encoding", "mark"),
    [("cp1252", ""), *((name, mark) for name in UNICODE for mark in ("", "\ufeff"))],
)
def test_every_encoding_and_line_end_gives_the_same_text(tmp_path, encoding, mark, end):
    (tmp_path / "f").write_bytes((mark + TEXT.replace("\n", end)).encode(encoding))
    assert read_text(tmp_path / "f") == TEXT


@pytest.mark.parametrize(("encoding", "word"), [("cp1251", "Ѓрыса"), ("cp932", "ラット、走る")])
def test_other_code_pages_keep_their_ascii(tmp_path, encoding, word):
    (tmp_path / "f").write_bytes(f"# {word}\nseed = 1\n\x1a".encode(encoding))
    assert read_text(tmp_path / "f").split("\n")[1:] == ["seed = 1", ""]


@given(st.text(st.characters(exclude_categories=["Cc", "Cs", "Cf"])), st.sampled_from(UNICODE))
def test_any_marked_text_comes_back(tmp_path_factory, text, encoding):
    path = tmp_path_factory.getbasetemp() / "marked.txt"
    path.write_bytes(f"\ufeff{text}".encode(encoding))
    assert read_text(path) == text


@pytest.mark.parametrize(
    "data",
    [
        b"\x89HDF\r\n\x1a\n" + bytes(100),
        b"PK\x03\x04\x14\x00\x06\x00\x08\x00",
        np.random.default_rng(0).bytes(5000),
        codecs.BOM_UTF16_LE + b"a\x00b",
        b"1,2\n" * 5000 + bytes(512),
    ],
    ids=["hdf5", "xlsx", "random", "cut utf-16", "zeroed tail"],
)
def test_binary_and_damaged_files_are_refused(tmp_path, data):
    (tmp_path / "f").write_bytes(data)
    with pytest.raises(InputError, match="not a text file"):
        read_text(tmp_path / "f")


@pytest.mark.parametrize(
    ("name", "cause"), [("absent", "does not exist"), ("", "is a folder"), ("a\0", "cannot read")]
)
def test_a_path_that_is_no_file_is_refused(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path / name)


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        *[(slip, "decay") for slip in ("decy", "deacy", "dekay", "decau", "Decay", "decays")],
        *[(slip, "cue_noise") for slip in ("cuenoise", "cue-noice", "cue_nois")],
        *[(slip, "heterogeneity") for slip in ("hetero", "heterogenity", "hetrogeniety")],
        ("lambda", "λ"),
        *[(other, None) for other in ("delay", "speed_noise", "decay_gain", "d", "")],
    ],
)
def test_only_a_slip_has_a_nearest_name(typed, meant):
    assert nearest(typed, ["decay", "cue_noise", "heterogeneity", "λ"]) == meant
