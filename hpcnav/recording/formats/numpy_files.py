"""NumPy's .npy and .npz. Arrays of Python objects are pickles, and are never read."""

from pathlib import Path

import numpy as np

from hpcnav.recording.formats.arrays import variable_source
from hpcnav.recording.formats.names import quoted
from hpcnav.recording.formats.source import Source
from hpcnav.recording.settings import RecordingSettings


def from_file(path: Path, settings: RecordingSettings) -> Source:
    variables: dict[str, np.ndarray] = {}
    pickled = []
    with path.open("rb") as file:
        is_archive = file.read(2) == b"PK"
        file.seek(0)
        archive = np.load(file, allow_pickle=False) if is_archive else None
        for name in [""] if archive is None else archive.files:
            try:
                values = np.load(file, allow_pickle=False) if archive is None else archive[name]
            except ValueError as error:
                if "allow_pickle" not in str(error):
                    raise
                pickled.append(name or path.name)
            else:
                variables |= _fields(name, np.asarray(values))
    remark = (
        f". {quoted(pickled)} holds Python objects, which could run code and are never read: "
        'save plain arrays, as in np.savez("run.npz", time=time, x=x, y=y)'
    )
    return variable_source(path, "NumPy", variables, settings, remark if pickled else "")


def _fields(name: str, values: np.ndarray) -> dict[str, np.ndarray]:
    """An array of numbers or times under its name; one of records, field by field."""
    if not values.dtype.names:
        return {name: values} if values.dtype.kind in "iufmM" else {}
    found: dict[str, np.ndarray] = {}
    for field in values.dtype.names:
        found |= _fields(f"{name}.{field}".lstrip("."), values[field])
    return found
