"""Stopping a run between two writes, never in the middle of one."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


class Stop:
    """A request to stop, which the driver looks at a few times a second."""

    def __init__(self) -> None:
        self.signal: signal.Signals | None = None

    @property
    def reason(self) -> str | None:
        return None if self.signal is None else f"Stopped by {self.signal.name}."


@contextmanager
def stop_on_signals(stop: Stop) -> Iterator[None]:
    """Turn the first Ctrl-C or SIGTERM into a request; a second one acts as it usually does."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    def request(number: int, _: object) -> None:
        stop.signal = signal.Signals(number)
        signal.signal(number, usual[stop.signal])

    usual = {number: signal.signal(number, request) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, handler in usual.items():
            signal.signal(number, handler)
