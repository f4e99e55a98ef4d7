"""Reading from disk what an output holds for a job: in its parts, and in its archive."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from hpcnav.job import Job
from hpcnav.storage import growth
from hpcnav.storage.assembly import Block
from hpcnav.storage.folder import Identity, Output, is_gone, key_of
from hpcnav.storage.header import header_of, opened, reading
from hpcnav.storage.ledger import Ledger, Stored
from hpcnav.storage.parts import DamagedPartError, Index, read_index
from hpcnav.storage.provenance import Contributor
from hpcnav.storage.registry import Entry, registered
from hpcnav.storage.rows import Layout
from hpcnav.storage.variables import read_blocks
from hpcnav.tiles import Points, Tile


@dataclass
class Inventory:
    """What was found for the job of `entry`. Results of the jobs that it contains count too."""

    output: Output
    entry: Entry
    in_parts: list[Stored] = field(default_factory=list)
    in_archive: list[Stored] = field(default_factory=list)
    contributors: list[Contributor] = field(default_factory=list)
    damaged: list[Path] = field(default_factory=list)
    strays: list[Path] = field(default_factory=list)  # parts whose job's file is lost
    identity: Identity = None  # of the archive, from before it was read
    archived: Entry | None = None
    archive_is_complete: bool = False  # for its own job

    def ledger(self) -> Ledger:
        job = self.entry.job
        return Ledger(job.size, job.realizations, self.in_archive + self.in_parts)

    @property
    def finished(self) -> bool:
        """Whether the archive is complete, and is this very job's."""
        same = self.archived is not None and self.archived.key == self.entry.key
        return same and self.archive_is_complete


def take_inventory(output: Output, entry: Entry, *, verify: bool = False) -> Inventory:
    """Look at the disk, and change nothing. With `verify`, check the rows of every part."""
    inventory = Inventory(output, entry)
    # Parts first: a merge publishes the archive before it deletes them.
    _list_parts(inventory, verify)
    inventory.identity = output.identity()
    if inventory.identity is not None:
        _list_archive(inventory)
    return inventory


def unpack_archive(inventory: Inventory, scratch: Path, tick: Callable[[], None]) -> None:
    """Copy the archive's results into a file of rows, from which they can be read in any order.

    An extension has other chunks than the archive. This way each is decompressed only once.
    """
    if inventory.archived is None or not inventory.in_archive:
        return
    old, path = inventory.archived.job, inventory.output.path
    layout, place = Layout.of(old), growth.placement(old, inventory.entry.job)
    inventory.in_archive = []
    with scratch.open("wb") as rows:
        for old_points, block in _archived_blocks(path, old):
            points = place(old_points)
            for count, chosen in _by_count(block.completed):
                tile, size = Tile(points[chosen], 0, count), layout.row_bytes(0, count)
                inventory.in_archive.append(Stored(tile, scratch, rows.tell(), size))
                rows.write(block.rows(chosen, count).data)
            tick()


def _archived_blocks(path: Path, job: Job) -> Iterator[tuple[Points, Block]]:
    with opened(path) as file, reading(path):
        yield from read_blocks(file, job)


def _list_parts(inventory: Inventory, verify: bool) -> None:
    output, entry = inventory.output, inventory.entry
    paths = output.files("part")
    known = {other.key: other for other in [*registered(output), entry]}
    jobs = {key: other.job for key, other in known.items() if entry.contains(other)}
    inventory.strays = [path for path in paths if key_of(path) not in known and path.exists()]
    places = {key: growth.placement(job, entry.job) for key, job in jobs.items()}
    for path in paths:
        key = key_of(path)
        if key not in jobs or (index := _index_of(path, inventory, verify)) is None:
            continue
        inventory.contributors += index.contributors
        layout = Layout.of(jobs[key])
        for tile, offset in index.tiles:
            placed = Tile(places[key](tile.points), tile.start, tile.stop)
            size = layout.row_bytes(tile.start, tile.stop)
            inventory.in_parts.append(Stored(placed, path, offset, size))


def _index_of(path: Path, inventory: Inventory, verify: bool) -> Index | None:
    """A part's index, unless it is damaged or gone. Its writer may be replacing it just now."""
    for _ in range(2):
        try:
            return read_index(path, verify=verify)
        except DamagedPartError:
            inventory.damaged.append(path)
            break
        except OSError as error:
            if not is_gone(error):
                raise
    return None


def _list_archive(inventory: Inventory) -> None:
    """List the archive's points. Their rows can be read only after `unpack_archive`."""
    path = inventory.output.path
    with opened(path) as file, reading(path):
        header = header_of(file, path)
        completed = np.ravel(file["completed"][()])
    inventory.archived = Entry.of_archive(header)
    inventory.archive_is_complete = bool((completed == header.job.realizations).all())
    if inventory.entry.contains(inventory.archived):
        place = growth.placement(header.job, inventory.entry.job)
        inventory.contributors += header.provenance["contributors"]
        for count, chosen in _by_count(completed):
            tile = Tile(place(np.flatnonzero(chosen)), 0, count)
            inventory.in_archive.append(Stored(tile, path, 0, 0))


def _by_count(completed: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    for count in np.unique(completed[completed > 0]).tolist():
        yield count, completed == count
