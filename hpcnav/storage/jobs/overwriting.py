"""What --overwrite sets aside, which stays until the new archive is complete.

It lies in OUT.h5.parts/overwritten-N/, as an output of its own: an archive, its parts, or both.
"""

import shutil
from contextlib import suppress

from hpcnav.storage.output import Output, move_archive

KEPT = ("part", "damaged", "failure", "job")  # jobs last, so that no part is left without its job


def set_aside(output: Output) -> None:
    """Empty the output without deleting a result. After a failure it is as it was."""
    if output.path.exists() or output.files(*KEPT):
        aside = output.next_overwritten()
        output.insist(lambda: aside.folder.mkdir(parents=True, exist_ok=True))
        try:
            _move(output, aside)
        except OSError:
            _bring_back(aside, output)
            raise
    output.remove(output.files("draft", "scratch", "tmp"))


def undo(output: Output) -> bool:
    """Bring back what was last set aside, unless something was computed since. Say if it did."""
    earlier = output.overwritten()
    if not earlier or output.path.exists() or output.files("part"):
        return False
    output.remove(output.files("job", "failure"))
    _bring_back(earlier[-1], output)
    return True


def discard(output: Output) -> None:
    """Delete all that was set aside, now that a complete archive has taken its place."""
    if output.path.exists() and (earlier := output.overwritten()):
        for aside in earlier:
            shutil.rmtree(aside.path.parent, ignore_errors=True)
        output.remove([])


def _bring_back(aside: Output, output: Output) -> None:
    _move(aside, output)
    aside.remove([])
    with suppress(OSError):
        aside.path.parent.rmdir()
    output.remove([])


def _move(source: Output, target: Output) -> None:
    for kind in KEPT:
        for path in source.files(kind):
            with suppress(FileNotFoundError):
                path.replace(target.folder / path.name)
    with suppress(FileNotFoundError):
        move_archive(source.path, target.path)
