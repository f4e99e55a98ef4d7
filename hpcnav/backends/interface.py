"""What every backend does: hand out tiles, and see that their results are saved."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager
from typing import Any, Protocol, TypeVar

from hpcnav.tiles import Tile

T = TypeVar("T")
Save = Callable[[Iterable[Any]], None]
Finished = Callable[[Tile], None]

POLL_SECONDS = 0.05  # how often a waiting backend looks at `Stop` and lets results be saved


class Work(Protocol):
    """A picklable, pure function of a tile, and a place for its results."""

    def compute(self, tile: Tile, cancelled: Callable[[], bool] | None = None) -> Any:
        """A tile's result, or None if it was cancelled. May run twice, on any thread or host."""

    def saving(self) -> AbstractContextManager[Save]:
        """A function to call often with the new results, if any. Leaving saves the last of them."""


class Stop:
    """A request to stop, which a signal handler may make: it takes no lock."""

    def __init__(self) -> None:
        self.signal: int | None = None
        self.at_once = False  # whether the handler may break into what is running

    def __call__(self) -> bool:
        return self.signal is not None


class Backend(ABC):
    name: str
    workers: int  # how many tiles run at once, as far as is known
    leads = True  # False in a process that only computes what another hands out

    def lead(self, action: Callable[[], T], stop: Stop) -> T:
        """Carry out `action`, which may call `run`, once however many processes were started."""
        return action()

    @abstractmethod
    def run(self, work: Work, tiles: Iterator[Tile], stop: Stop, finished: Finished) -> None:
        """Compute and save the tiles. After a stop or an error, save those that are done."""

    def close(self) -> None:  # noqa: B027 - most backends hold nothing
        """Release what the backend holds."""
