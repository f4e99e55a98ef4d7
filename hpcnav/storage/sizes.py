"""How much disk a job's archive and parts take, and how the parts are kept within a limit."""

import math
from dataclasses import dataclass

from hpcnav.job import Job
from hpcnav.statistics import BATCH
from hpcnav.storage.archive.variables import archive_contents
from hpcnav.storage.rows.layout import Layout, has_two_folds

FLOOR = 10**9  # parts may take three times the archive's bytes, or this many if that is more
INDEX_BYTES = 48  # for one row, at worst: its point, and a tile of its own


@dataclass(frozen=True)
class Sizes:
    """In bytes. The archive is counted before compression, which gains little on random numbers."""

    archive: int
    parts: int  # at most, however the realizations are split
    wave: int | None  # the batches that may be stored between two folds; None if all of them fit


def sizes_of(job: Job) -> Sizes:
    layout, count = Layout.of(job), job.realizations
    stored = archive_contents(layout, partial_batches=has_two_folds(count))
    archive = 8 * job.size * sum(math.prod(stored.shape(x)) for x in stored.quantities)
    first = min(BATCH, count)
    rows = layout.row_bytes(0, first) + layout.row_bytes(first, count)
    unfolded = job.size * (rows + INDEX_BYTES * math.ceil(count / BATCH))
    limit = max(3 * archive, FLOOR)
    if unfolded + archive <= limit:  # a merge may unpack an earlier archive beside the parts
        return Sizes(archive, unfolded + archive, None)
    # Each point's fold is on disk twice while it is replaced. The rest of the limit is for one
    # wave, one that a killed run left, and the copies of parts that are being made longer.
    return Sizes(archive, limit, (limit - 2 * archive) // 3)
