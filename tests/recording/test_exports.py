"""What EthoVision, Motive and spreadsheets export."""

import datetime

import numpy as np
import openpyxl
import pytest

from hpcnav.arena import Arena
from support.recordings import (
    ANGLE,
    RATE,
    TIME,
    X,
    Y,
    advice,
    assert_is_the_run,
    following,
    load,
    load_keys,
    refusal,
    table,
)

ETHOVISION = [
    ["Number of header lines:", "6"],
    ["Experiment", "ring"],
    ["Trial ID", "1", "2"],
    [" "],
    ["Trial time", "Recording time", "X center", "Y center", "X nose", "Y nose", "Area", "Zone"],
    ["s", "s", "cm", "cm", "cm", "cm", "cm²", ""],
    *(
        [t + 3, t, x, y, x + 3 * np.cos(a), y + 3 * np.sin(a), 9, 1]
        for t, x, y, a in zip(*(v.tolist() for v in (TIME, X, Y, ANGLE)), strict=True)
    ),
]
ETHOVISION[6 + 40][2:7] = "-----"


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize(
    "keys",
    [{}, {"time": "Recording time", "x": "X center", "y": 4}, {"heading": ["center", "nose"]}],
)
def test_ethovision_as_text_and_as_a_sheet(tmp_path, keys):
    cells = ([f'"{c}"' if isinstance(c, str) else str(c) for c in row] for row in ETHOVISION)
    text = "".join(";".join(row) + ";\r\n" for row in cells)
    track = load(tmp_path, text.encode("utf-16"), **keys)
    assert_is_the_run(track, without=[40])
    assert track.summary["format"] == "EthoVision"
    assert load(tmp_path, text.replace(".", ",").encode("cp1252"), **keys) == track
    sheet = load_keys(file=workbook(tmp_path / "run.xlsx", Track=ETHOVISION), **keys)
    assert_is_the_run(sheet, without=[40])


@pytest.mark.parametrize("header", ["time,x,y,zone\ns,cm,cm,", "time,x,y,", "Rat 5\ntime,x,y,"])
def test_a_header_whose_last_cell_is_empty(tmp_path, header):
    assert_is_the_run(load(tmp_path, table(TIME, X, Y, [1] * 300, header=header)))


def motive(rotation, identity='"A1B2"'):
    count = len(rotation) + 4
    header = [
        "Format Version,1.23,Take Name,ring,Take Notes,,Capture Frame Rate,25.000000,Export Frame "
        "Rate,25.000000,Total Frames in Take,300,Length Units,Millimeters\n",
        ",Type" + ",Rigid Body" * count,
        ",Name" + ",head" * count,
        ",ID" + f",{identity}" * count,
        "," + ",Rotation" * len(rotation) + ",Position" * 3 + ",Mean Marker Error",
        ",".join(["Frame,Time (Seconds)", *"XYZW"[: len(rotation)], "X,Y,Z,"]),
    ]
    columns = [range(300), TIME, *rotation, X, [50] * 300, Y, [0.0002] * 300]
    return table(*columns, header="\n".join(header))


ZERO = np.zeros(300)


@pytest.mark.parametrize("identity", ['"A1B2"', "1"])
def test_motives_columns_by_number_and_by_name(tmp_path, identity):
    text = motive([ZERO, np.degrees(ANGLE), ZERO], identity)
    for x, y in [(6, 8), ("Position X", "Position Z"), ("head Position X", "head position z")]:
        assert_is_the_run(load(tmp_path, text, time="Time", x=x, y=y))
    assert_is_the_run(following(load, tmp_path, text, angle="Rotation Y")[0])
    for arena in (None, Arena.rectangle([2000, 2000])):
        assert "X and Z, if Y is up" in refusal(load, tmp_path, text, arena)


def test_part_of_a_quaternion_points_to_the_whole(tmp_path):
    text = motive([ZERO, np.sin(ANGLE / 2), ZERO, np.cos(ANGLE / 2)])
    message = refusal(load, tmp_path, text, angle=4)
    assert "remove angle" in message
    track, taken = following(load, tmp_path, text, **advice(message))
    assert taken == {"up": "y"}
    assert_is_the_run(track)


def test_an_euler_angle_that_turns_back_is_refused(tmp_path):
    text = motive([ZERO, np.degrees(np.arcsin(np.sin(ANGLE))), ZERO])
    assert "with quaternions" in refusal(load, tmp_path, text, angle=4, angle_unit="deg")


ROWS = [["time", "x", "y"], *np.column_stack([TIME, X, Y]).tolist()]


def test_a_sheet_is_chosen_by_name_or_number_where_several_hold_numbers(tmp_path):
    path = workbook(
        tmp_path / "a.xlsx", Notes=[["Rat", 5]], Run=[['A "title"\nof two lines'], *ROWS]
    )
    assert load_keys(file=path) == load(tmp_path, table())
    path = workbook(tmp_path / "b.xlsx", First=ROWS[:100], Second=ROWS)
    assert 'set sheet to one of "First", "Second"' in refusal(load_keys, file=path)
    for sheet in ("second", 3):
        assert_is_the_run(load_keys(file=path, sheet=sheet))
    assert "remove sheet" in refusal(load, tmp_path, table(), sheet="Run")


@pytest.mark.parametrize(
    "clock",
    [
        lambda t: datetime.datetime(2024, 3, 1, 23, 59, 55) + datetime.timedelta(seconds=t),
        lambda t: (datetime.datetime(2024, 3, 1, 12) + datetime.timedelta(seconds=t)).time(),
        lambda t: datetime.timedelta(seconds=t),
        lambda t: f"{t:.2f}".replace(".", ","),
    ],
    ids=["dates", "times", "durations", "text"],
)
def test_a_sheets_clocks(tmp_path, clock):
    rows = [ROWS[0], *([clock(t), x, y] for t, x, y in ROWS[1:])]
    assert_is_the_run(load_keys(file=workbook(tmp_path / "a.xlsx", Run=rows)))


def test_a_sheets_lost_and_mistyped_cells(tmp_path):
    rows = [row[1:] for row in ROWS]
    rows[11], rows[21] = ["#N/A", "#N/A"], []
    keys = {"frame_rate": RATE, "blank_rows": "lost"}
    track = load_keys(file=workbook(tmp_path / "a.xlsx", Run=rows), **keys)
    assert_is_the_run(track, without=[10, 20])
    rows[31] = ["12o4", 5]
    message = refusal(load_keys, file=workbook(tmp_path / "a.xlsx", Run=rows), **keys)
    assert 'line 32: x (column 1) is "12o4"' in message
