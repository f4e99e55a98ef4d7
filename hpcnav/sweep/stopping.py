"""Turning Ctrl-C, TERM and USR1 into an orderly stop."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from hpcnav.backends import Stop
from hpcnav.errors import RunError

SIGNALS = ("SIGINT", "SIGTERM", "SIGUSR1")


class Stopped(RunError):
    """A signal ended the run, and all finished work is saved."""

    def __init__(self, message: str, signal: int) -> None:
        super().__init__(message, signal)
        self.signal = signal

    def __str__(self) -> str:
        return str(self.args[0])


@contextmanager
def stop_on_signals() -> Iterator[Stop]:
    """Only the main thread can have handlers; a run on another is simply never asked to stop."""
    stop = Stop()

    def handle(number: int, _frame: object) -> None:
        stop.signal = number

    earlier = {}
    if threading.current_thread() is threading.main_thread():
        numbers = [getattr(signal, name) for name in SIGNALS if hasattr(signal, name)]
        earlier = {number: signal.signal(number, handle) for number in numbers}
    try:
        yield stop
    finally:
        for number, handler in earlier.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)


def raise_if_stopped(stop: Stop, advice: str) -> None:
    if stop.signal is not None:
        raise Stopped(f"stopped by {signal.Signals(stop.signal).name}. {advice}", stop.signal)
