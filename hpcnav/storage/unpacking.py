"""Turning an earlier archive back into rows, from which a larger job can go on."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hpcnav.job import Job
from hpcnav.storage.archive.header import opened, reading
from hpcnav.storage.archive.variables import read_blocks
from hpcnav.storage.jobs import extending
from hpcnav.storage.rows.coverage import Stored
from hpcnav.storage.rows.folding import Block, by_count
from hpcnav.storage.rows.layout import Layout
from hpcnav.storage.survey import Survey
from hpcnav.tiles import Points, Tile


def unpack_archive(survey: Survey, scratch: Path, wanted: NDArray[np.bool_] | None = None) -> None:
    """Copy the archive's results, at all or the wanted points, into a file of rows.

    An extension has other chunks than the archive. This way each is decompressed only once.
    """
    listed, survey.in_archive = survey.in_archive, []
    if survey.archived is None or not listed or (wanted is not None and not wanted.any()):
        return
    old, path = survey.archived.job, survey.output.path
    layout, place = Layout.of(old), extending.placement(old, survey.entry.job)

    def of_use(old_points: Points) -> NDArray[np.bool_]:
        points = place(old_points)
        return points >= 0 if wanted is None else (points >= 0) & wanted[points]

    with scratch.open("wb") as rows:
        for old_points, block in _archived_blocks(path, old, lambda x: bool(of_use(x).any())):
            points = place(old_points)
            for count, chosen in by_count(block.completed * of_use(old_points)):
                tile, size = Tile(points[chosen], 0, count), layout.row_bytes(0, count)
                survey.in_archive.append(Stored(tile, scratch, rows.tell(), size))
                rows.write(block.rows(chosen, count).data)
            survey.tick()


def _archived_blocks(
    path: Path, job: Job, wanted: Callable[[Points], bool]
) -> Iterator[tuple[Points, Block]]:
    """A generator, so that an error in writing the rows is not blamed on the archive."""
    with opened(path) as file, reading(path):
        yield from read_blocks(file, job, wanted)
