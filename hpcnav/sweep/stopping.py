"""Turning Ctrl-C, TERM, USR1 and HUP into an orderly stop."""

import multiprocessing
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from hpcnav.backends import Stop
from hpcnav.errors import RunError

SIGNALS = ("SIGINT", "SIGTERM", "SIGUSR1", "SIGHUP")  # Windows has only the first two


class Stopped(RunError):
    """A signal ended the run, and all finished work is saved."""

    def __init__(self, message: str, signal: int) -> None:
        super().__init__(message, signal)
        self.signal = signal

    def __str__(self) -> str:
        return str(self.args[0])


class _Interrupt(BaseException):
    """Breaks off an `interruptible` block. No `except Exception` on the way can catch it."""


@contextmanager
def stop_on_signals(stop: Stop) -> Iterator[Stop]:
    """Only the main thread can have handlers; a run on another is simply never asked to stop."""

    def handle(number: int, _frame: object) -> None:
        stop.signal = number
        if stop.at_once:
            stop.at_once = False
            raise _Interrupt

    earlier = {}
    if threading.current_thread() is threading.main_thread():
        earlier = {number: signal.signal(number, handle) for number in _heeded_signals()}
    try:
        yield stop
    finally:
        for number, handler in earlier.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)


@dataclass(frozen=True)
class Oversight:
    """How the user follows a run, stops it, and is told to go on after a stop or a failure."""

    stop: Stop
    advice: str
    progress: bool

    def raise_if_stopped(self) -> None:
        if (number := self.stop.signal) is not None:
            name = signal.Signals(number).name
            raise Stopped(f"stopped by {name}. {self.advice}", number) from None

    @contextmanager
    def interruptible(self) -> Iterator[None]:
        """Let a signal end a block at once. For loading and planning, with nothing to save."""
        try:
            try:
                self.stop.at_once = True
                self.raise_if_stopped()
                yield
            finally:
                self.stop.at_once = False
        finally:
            self.raise_if_stopped()  # in place of whatever a library made of the interruption


@contextmanager
def within_a_program() -> Iterator[Stop]:
    """Once all is saved, let a signal do what it would have done to the calling program.

    That is for the signals that an `except RunError` must not swallow: Ctrl-C, a hang-up, and the
    TERM with which a pool ends a worker. A pool catches every error, and then waits for ever.
    """
    stop = Stop()
    try:
        yield stop
    except Stopped as stopped:
        if stopped.signal == signal.SIGINT:
            raise KeyboardInterrupt(str(stopped)) from None
        raise
    finally:
        if stop.signal is not None:
            name = signal.Signals(stop.signal).name
            if name == "SIGHUP" or (name == "SIGTERM" and multiprocessing.parent_process()):
                signal.raise_signal(stop.signal)


def _heeded_signals() -> Iterator[int]:
    for name in SIGNALS:
        number = getattr(signal, name, None)
        # Under nohup, or in a program that handles it, a hang-up is no reason to stop.
        if number and (name != "SIGHUP" or signal.getsignal(number) == signal.SIG_DFL):
            yield number
