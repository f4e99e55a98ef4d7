"""Formats that are not read: what each is called, and how to export it."""

from pathlib import Path

from hpcnav.errors import InputError

_SHEET = "save it as .xlsx or CSV"
_COLUMNS = "write its time, x and y to a CSV file"
# Its suffixes, the bytes that it begins with, its name, and the way out.
_FORMATS: list[tuple[str, tuple[bytes, ...], str, str]] = [
    (".slp", (), "a SLEAP project", "in SLEAP, choose File > Export Analysis HDF5"),
    (".xls .xlsb", (), "an Excel workbook in a binary form", _SHEET),
    (".ods .numbers", (), "a LibreOffice or Numbers spreadsheet", _SHEET),
    (".tak", (), "a Motive take", "in Motive, export the tracking data as CSV"),
    (".c3d", (), "a C3D motion capture", "export the markers as CSV"),
    (".trk .evxt", (), "an EthoVision file", "in EthoVision, export the raw data as text"),
    (".nvt", (), "a Neuralynx video track", "read it with Nlx2MatVT, and save a .mat file"),
    (".pos", (), "an Axona position file", "convert it to NWB, with NeuroConv"),
    (".videopositiontracking", (), "a Trodes position file", _COLUMNS),
    (".zarr", (), "a Zarr store", "export it as NWB in HDF5"),
    (".json", (), "a JSON file", _COLUMNS),
    (".rds .rdata .rda", (), "an R data file", "in R, use write.csv"),
    (".parquet", (b"PAR1",), "a Parquet table", "in pandas, use read_parquet and to_csv"),
    (".feather .arrow", (b"ARROW1",), "an Arrow table", "in pandas, use read_feather and to_csv"),
    (
        ".pickle .pkl",
        (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"),
        "a Python pickle, which could run code",
        "use the .h5 or .csv that DeepLabCut saves beside it, or save arrays with np.savez",
    ),
    (".avi .mp4 .mov .mkv .mpg", (), "a video", "track it first, with DeepLabCut or SLEAP"),
    (".zip .gz .bz2 .xz .7z", (b"PK\x03\x04", b"\x1f\x8b"), "a compressed file", "unpack it"),
    ("", (b"\xd0\xcf\x11\xe0",), "an old Excel workbook, or one with a password", _SHEET),
    ("", (b"\x89HDF",), "an HDF5 file, but not of NWB, DeepLabCut, SLEAP or MATLAB", _COLUMNS),
]


def refusal(path: Path, head: bytes) -> InputError | None:
    """The message for a file that could not be read, if its name or first bytes tell why."""
    by_name = [entry for entry in _FORMATS if path.suffix.lower() in entry[0].split()]
    by_content = [entry for entry in _FORMATS if head.startswith(entry[1])]
    if not (by_name or by_content):
        return None
    _, _, name, advice = (by_name or by_content)[0]
    return InputError(f"{path} is {name}. hpcnav does not read that: {advice}")
