"""Files as people save them give the same bits as clean ones, or a message."""

import io
import re
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hpcnav.errors import InputError
from support.recordings import (
    ANGLE,
    RATE,
    TIME,
    X,
    Y,
    assert_is_the_run,
    load,
    refusal,
    table,
    with_line,
)

CLEAN = table()
BODY = table(header="")
NAMED = {"time": "time", "x": "x", "y": "y"}
NUMBERED = {"time": 1, "x": 2, "y": 3}
GERMAN = str.maketrans(",.", ";,")


def grouped(mark, decimal, separator):
    x = [f"{value:,}".translate(str.maketrans(",.", mark + decimal)) for value in X]
    others = [[str(value).replace(".", decimal) for value in column] for column in (TIME, Y)]
    return table(others[0], x, others[1], header=separator.join(NAMED), separator=separator)


def from_numpy():
    file = io.StringIO()
    np.savetxt(file, np.column_stack([TIME, X, Y]), header="time x y")
    return file.getvalue()


SAVED = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16 tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "code page": f"Ratte Nr. 5, Größe\n{CLEAN}".encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.translate(GERMAN),
    "decimal commas and tabs": CLEAN.translate(GERMAN).replace(";", "\t"),
    "decimal commas in quotes": re.sub(r"(-?\d+)\.(\d+)", r'"\1,\2"', CLEAN),
    "bars": CLEAN.replace(",", "|"),
    "aligned": CLEAN.replace(",", "   "),
    "spaces after commas": CLEAN.replace(",", ", "),
    "all quoted": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN),
    "comments": "# a\n% b, c\n" + CLEAN.replace("\n2.0,", "\n// paused\n2.0,") + "# end",
    "titles": "Rat 5, day 2\nFrame rate,25\n2024-03-01\n\n" + CLEAN,
    "padded titles": "Rat 5,,\nFrame rate,25,\n,,\n" + CLEAN,
    "titles with numbers": "Resolution,640,480\nCentre,320.5,240.5\n" + CLEAN,
    "separator line": "sep=;\n" + CLEAN.translate(GERMAN),
    "blank rows": CLEAN.replace("\n", "\n\n").replace("\n2.0,", "\n,,\n2.0,") + ",,\n",
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "trailing separators below the header": "time,x,y\n" + BODY.replace("\n", ",\n"),
    "letter case": " TIME ,X,Y\n" + BODY,
    "units in names": "Time (s),X [px],Y [px]\n" + BODY,
    "wrapped names": '"Time\n(s)","X\n(px)","Y\n(px)"\n' + BODY,
    "row of units": "time,x,y\ns,px,px\n" + BODY,
    "header as a comment": from_numpy(),
    "header again": CLEAN.replace("\n2.0,", "\ntime,x,y\n2.0,"),
    "footer": CLEAN + "Total,5,6\nEnd of file\n",
    "notes": "time,x,y,note\n" + BODY.replace("\n", ',"a, b;\nc"\n', 5),
    "minus signs": CLEAN.replace("-", "−"),
    "thousands with points": grouped(".", ",", ";"),
    "thousands with commas": grouped(",", ".", "\t"),
    "thousands with spaces": grouped("\u202f", ",", ";"),
}


@pytest.mark.parametrize("keys", [{}, NAMED, NUMBERED], ids=["found", "named", "numbered"])
@pytest.mark.parametrize("form", SAVED)
def test_saved_forms_give_the_same_bits(tmp_path, form, keys):
    track = load(tmp_path, SAVED[form], **keys)
    assert_is_the_run(track)
    assert track == load(tmp_path, CLEAN)
    assert track.summary["dropped"] == 0


@pytest.mark.parametrize("top", ["", "%%HEADER\n% x y\n", "Rat 5, day 2\n"])
@pytest.mark.parametrize("body", [BODY, BODY.translate(GERMAN), BODY.replace("\n", ",\n")])
def test_no_header_keeps_the_first_row(tmp_path, top, body):
    assert_is_the_run(load(tmp_path, top + body, **NUMBERED))


def test_a_frame_from_pandas_with_its_index_and_text(tmp_path):
    frame = pd.DataFrame({"rat": "r5", "y": Y, "time": TIME, "x": X})
    assert_is_the_run(load(tmp_path, frame.to_csv()))


def test_one_column_with_decimal_commas_is_not_two_columns(tmp_path):
    text = table(ANGLE, header="angle").replace(".", ",")
    assert_is_the_run(load(tmp_path, text, frame_rate=RATE))


def test_two_columns_of_whole_numbers_are_not_one(tmp_path):
    text = table(range(0, 1000, 50), range(20), header="")
    track = load(tmp_path, text, time=1, angle=2, time_unit="ms", angle_unit="deg")
    np.testing.assert_allclose(track.angle, np.radians(20 * track.time))


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%dT%H:%M:%S.%f",
        "%Y-%m-%d %H:%M:%S.%fZ",
        "%Y-%m-%dT%H:%M:%S.%f+02:00",
        "%H:%M:%S.%f",
        "%d/%m/%Y %H:%M:%S.%f",
        "%m/%d/%Y %I:%M:%S.%f %p",
    ],
)
@pytest.mark.parametrize("locale", [{}, GERMAN], ids=["points", "commas"])
def test_timestamps(tmp_path, form, locale):
    stamps = [
        (datetime(2024, 3, 1, 12, 59, 55) + timedelta(seconds=t)).strftime(form) for t in TIME
    ]
    text = table(stamps, X, Y).translate(locale)
    assert load(tmp_path, text) == load(tmp_path, CLEAN)
    window = load(tmp_path, text, start=stamps[25], stop=stamps[275])
    assert (window.time.size, window.time[-1]) == (251, 10)


def test_timestamps_across_midnight_and_a_change_of_offset(tmp_path):
    moments = pd.Timestamp("2024-03-01T23:59:55Z") + pd.to_timedelta(range(0, 12000, 40), "ms")
    stamps = [*moments[:200], *moments[200:].tz_convert("+01:00")]
    assert_is_the_run(load(tmp_path, table(stamps, X, Y)))
    assert load(tmp_path, table(stamps, X, Y), start=datetime(2024, 3, 2)).time.size == 175


def test_a_date_that_is_not_iso_may_not_change(tmp_path):
    stamps = [f"01/02/2024 12:00:{t:06.3f}" for t in TIME]
    stamps[50] = stamps[50].replace("01/02", "02/02")
    assert re.search("line 52: .*ISO", refusal(load, tmp_path, table(stamps, X, Y)))


@pytest.mark.parametrize("blank", ["", "NaN", "nan", "NA", "#N/A", "#DIV/0!", "-", "null", "inf"])
@pytest.mark.parametrize("row", [0, 40, 299])
@pytest.mark.parametrize("column", [0, 1])
def test_a_blank_sample_is_dropped_and_counted(tmp_path, blank, row, column):
    cells = [TIME[row], X[row], Y[row]]
    cells[column] = blank
    text = with_line(BODY, row + 1, ",".join(map(str, cells)))
    track = load(tmp_path, text, **NUMBERED)
    np.testing.assert_allclose(track.angle, np.delete(ANGLE, row), atol=1e-6)
    assert track.summary["dropped"] == 1


@pytest.mark.parametrize(
    ("number", "line", "words"),
    [
        (2, "0.0,12o4,5", 'x (column 2) is "12o4"'),
        (2, "0.0,lost,lost", 'x (column 2) is "lost"'),
        (2, "first,1320.5,240.5", 'time (column 1) is "first"'),
        (60, "2.32,1.320.500,240", "decimal mark"),
        (60, "camera paused", 'time (column 1) is "camera paused"'),
        (60, "2.32,1320,5,240,5", "has 5 cells where the table has 3"),
        (60, '2.32,"1320,5",240', "decimal mark"),
        (60, '2.32,"1320.5,240', "quotation mark"),
        (301, "11.96,lost,lost", 'x (column 2) is "lost"'),
    ],
)
def test_a_bad_row_is_named(tmp_path, number, line, words):
    message = refusal(load, tmp_path, with_line(CLEAN, number, line), **NUMBERED)
    assert f"run.csv, line {number}: " in message
    assert words in message


def test_lines_leaves_a_bad_row_out(tmp_path):
    track = load(tmp_path, with_line(CLEAN, 280, "camera paused"), lines=[2, 279])
    assert_is_the_run(track, without=range(278, 300))
    assert "lines 2 to 301" in refusal(load, tmp_path, CLEAN, lines=[400, 500])


def test_an_ambiguous_comma_is_refused(tmp_path):
    text = table([f"{t:,}" for t in range(0, 4000, 40)], [0] * 100, header="", separator="\t")
    message = refusal(load, tmp_path, text, time=1, angle=2, time_unit="ms")
    assert re.search('line 26: .*"1,000".*thousands', message)


def test_a_blank_row_needs_a_key_only_where_rows_are_the_clock(tmp_path):
    text = table(X, Y, header="x,y")
    assert_is_the_run(load(tmp_path, text.replace("\n", "\n\n"), frame_rate=RATE))
    lost = with_line(text, 42, ",")
    assert re.search("line 42: .*blank_rows", refusal(load, tmp_path, lost, frame_rate=RATE))
    assert_is_the_run(load(tmp_path, lost, frame_rate=RATE, blank_rows="lost"), without=[40])
    extra = with_line(text, 42, f",\n{X[40]},{Y[40]}")
    assert_is_the_run(load(tmp_path, extra, frame_rate=RATE, blank_rows="skip"))


def test_a_frame_column_keeps_skipped_frames_in_time(tmp_path):
    text = with_line(table(range(300), X, Y, header="Frame,x,y"), 42, "")
    assert_is_the_run(load(tmp_path, text, frame_rate=RATE), without=[40])


@pytest.mark.parametrize(
    ("text", "keys", "words"),
    [
        (CLEAN, {"x": "nose", "y": "y"}, 'x = "nose" is not a column: its columns are 1 "time"'),
        (CLEAN, {"x": 2, "y": 4}, "y = 4 is not a column"),
        (CLEAN, {"x": 2, "y": 2}, "y = 2 is the column of x too"),
        (CLEAN, {"body_part": "nose"}, "remove body_part"),
        (BODY, NAMED, "give a number from 1 to 3"),
        (BODY, {"x": 2, "y": 3}, "set time to the column that holds it, or give frame_rate"),
        ("t,a,b\n" + BODY, {}, "set x and y, or angle"),
        ("t,x,x\n" + BODY, {"x": "x", "y": 3}, "fits several columns"),
        ("time,x,y\n", {}, "holds no table of numbers"),
        ("", {}, "holds no table of numbers"),
    ],
    ids=range(10),
)
def test_columns_that_cannot_be_found(tmp_path, text, keys, words):
    assert words in refusal(load, tmp_path, text, **keys)


PIECES = [*',;\t" #\n\n-.:', "0", "1,5", "1e308", "1e-320", "nan", "x", "12:00:01", "2024-03-01T"]


@given(
    st.integers(0, 8),
    st.lists(st.tuples(st.integers(0, 200), st.sampled_from(PIECES)), max_size=12),
    st.sampled_from([{}, NUMBERED, {"angle": 1, "frame_rate": 5}, {"time": 1, "angle": 2}]),
)
def test_a_mangled_file_gives_a_track_or_a_message(tmp_path_factory, rows, edits, keys):
    text = table(TIME[:rows], X[::12][:rows], Y[::12][:rows])
    for place, piece in edits:
        text = text[:place] + piece + text[place:]
    try:
        assert load(tmp_path_factory.getbasetemp(), text, **keys).time[0] == 0
    except InputError as error:
        assert "run.csv" in str(error)
