"""Assembling the parts and the earlier archive into a new archive, beside any other run."""

import random
import time
from collections.abc import Callable
from contextlib import suppress

from hpcnav.errors import InputError, RunError
from hpcnav.files import atomic
from hpcnav.storage.folder import Output, is_gone, key_of
from hpcnav.storage.inventory import Inventory, take_inventory, unpack_archive
from hpcnav.storage.provenance import combine
from hpcnav.storage.registry import Entry, refuse_if_replaced, registered
from hpcnav.storage.writer import write_archive

ATTEMPTS = 20


def merge_parts(
    output: Output,
    entry: Entry,
    *,
    threads: int,
    partial: bool,
    written: Callable[[int], None],
    warn: Callable[[str], None],
) -> bool:
    """Bring the archive up to date for `entry`'s job, and say whether it is complete.

    Unless `partial`, an unfinished sweep is left as it is. `written` is told of each block of
    points, and may raise to abandon the merge.
    """
    for attempt in range(ATTEMPTS):
        output.remove_abandoned()
        inventory = take_inventory(output, entry, verify=True)
        set_aside(inventory, warn)
        refuse_if_overtaken(inventory)
        if inventory.finished:
            clear_parts(output, entry)
            return True
        complete = bool((inventory.ledger().done() == entry.job.realizations).all())
        if not (partial or complete):
            return False
        if _replace_archive(inventory, threads, written):
            if complete:
                clear_parts(output, entry)
            return complete
        time.sleep(random.uniform(0, 0.05 * (attempt + 1)))  # so that two rivals fall out of step
    raise RunError(f"other runs keep changing {output.path}: merge again when they have finished")


def set_aside(inventory: Inventory, warn: Callable[[str], None]) -> None:
    """Rename the damaged parts, so that every later run sees their tiles as missing."""
    for path in inventory.damaged:
        with suppress(FileNotFoundError):
            path.replace(path.with_suffix(".damaged"))
            warn(f"warning: the part {path} is damaged, so its tiles must be computed again")


def refuse_if_overtaken(inventory: Inventory) -> None:
    """Stop a run whose archive now holds a job that its own does not contain."""
    archived, path = inventory.archived, inventory.output.path
    if archived is None or inventory.entry.contains(archived):
        return
    if not archived.contains(inventory.entry):
        raise RunError(f"another run has replaced the job at {path}")
    if inventory.archive_is_complete:
        clear_parts(inventory.output, archived)
    raise RunError(f"another run has extended the job at {path}; it keeps this run's results too")


def clear_parts(output: Output, archived: Entry) -> None:
    """Delete all that a complete archive has made redundant. Another job's files stay."""
    held = {entry.key for entry in registered(output) if archived.contains(entry)} | {archived.key}
    output.remove_abandoned()
    parts = [path for path in output.files("part") if key_of(path) in held]
    jobs = [path for path in output.files("job") if key_of(path) in held]
    output.remove(parts + output.files("damaged", "failure") + jobs)


def _replace_archive(inventory: Inventory, threads: int, written: Callable[[int], None]) -> bool:
    """Write and publish a new archive; False if another run got in the way."""
    output, job = inventory.output, inventory.entry.job
    provenance = {
        "stream": inventory.entry.stream,
        "track_summary": job.track.summary if job.track else {},
        "contributors": combine(inventory.contributors),
    }
    scratch, draft = output.new_file("scratch"), output.new_file("draft")
    try:
        output.folder.mkdir(exist_ok=True)
        unpack_archive(inventory, scratch, lambda: written(0))
        with atomic(draft) as temporary:
            write_archive(temporary, job, inventory.ledger(), provenance, threads, written)
        refuse_if_replaced(output, inventory.entry)
        return output.publish(draft, inventory.identity)
    except (OSError, InputError, ValueError) as error:
        if is_gone(error) or output.identity() != inventory.identity:
            return False  # a part or the archive was replaced while it was being read
        raise
    finally:
        output.remove([scratch, draft])
