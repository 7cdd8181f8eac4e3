"""The lock of a remote store: a file that its holder renews, and that others take once it is stale.

Leases are numbered. Taking one means creating the next number, which only one writer can do. A
writer that was cut off for too long finds the higher number, and writes no more.
"""

import json
import os
import socket
import threading
import time
import uuid
from contextlib import suppress
from typing import Any

import psutil

from taktlab.storage.lock import refusal, this_process

LEASES = "leases"
LIFE_SECONDS = 120.0  # also covers clocks that disagree a little
_RENEWALS_PER_LIFE = 8


class Lease:
    def __init__(self, files: Any, root: str, location: str) -> None:
        self._files = files
        self._folder = f"{root}/{LEASES}"
        self._location = location
        self._own: dict[str, Any] = {"token": uuid.uuid4().hex}
        self._number = 0
        self._confirmed = 0.0
        self._ended = threading.Event()
        self._renewer: threading.Thread | None = None

    def holder(self) -> str | None:
        _, lease = self._latest()
        return lease["holder"] if _is_alive(lease) else None

    def acquire(self) -> None:
        self._number, latest = self._latest()
        self._own |= {"holder": this_process(), "machine": _machine(), "process": os.getpid()}
        if latest.get("token") != self._own["token"]:  # else an earlier try did arrive
            if _is_alive(latest):
                hint = f"If it has died, its lock ends within {LIFE_SECONDS:g} s."
                raise refusal(latest["holder"], self._location, hint)
            self._number += 1
            if "s3" not in self._files.protocol:  # there, this would create the bucket
                self._files.makedirs(self._folder, exist_ok=True)
            try:
                self._write(time.time() + LIFE_SECONDS, mode="create")
            except FileExistsError:
                raise refusal(self.holder() or "another process", self._location) from None
        self._renew()
        for number in self._numbers()[:-1]:
            self._files.rm_file(self._path(number))
        self._renewer = threading.Thread(target=self._keep_renewing, daemon=True)
        self._renewer.start()

    def check(self) -> None:
        """Raise unless the lease is ours for long enough to write a file."""
        if time.time() - self._confirmed > LIFE_SECONDS / 4:
            self._renew()

    def release(self) -> None:
        self._ended.set()
        if self._renewer is not None:
            self._renewer.join(1.0)
        with suppress(Exception):  # it runs out by itself
            self._write(0.0)

    def _renew(self) -> None:
        now = time.time()
        self._write(now + LIFE_SECONDS)
        if self._numbers()[-1] != self._number:
            raise PermissionError("another writer took the store while this one was cut off")
        self._confirmed = now

    def _keep_renewing(self) -> None:
        while not self._ended.wait(LIFE_SECONDS / _RENEWALS_PER_LIFE):
            with suppress(Exception):  # `check` raises when it matters
                self._renew()

    def _write(self, expires: float, **options: str) -> None:
        content = json.dumps(self._own | {"expires": expires}).encode()
        self._files.pipe_file(self._path(self._number), content, **options)

    def _latest(self) -> tuple[int, dict[str, Any]]:
        number = max(self._numbers(), default=0)
        try:
            return number, json.loads(self._files.cat_file(self._path(number))) if number else {}
        except ValueError:
            return number, {}

    def _numbers(self) -> list[int]:
        try:
            names = [path.rpartition("/")[2] for path in self._files.ls(self._folder, detail=False)]
        except FileNotFoundError:
            return []
        return sorted(int(name) for name in names if name.isdigit())

    def _path(self, number: int) -> str:
        return f"{self._folder}/{number}"


def _is_alive(lease: dict[str, Any]) -> bool:
    if lease.get("expires", 0) < time.time():
        return False
    return lease["machine"] != _machine() or bool(psutil.pid_exists(lease["process"]))


def _machine() -> str:
    """Name the space in which process ids are unique: containers on one host have their own."""
    try:
        return f"{socket.gethostname()} {psutil.boot_time()} {os.readlink('/proc/self/ns/pid')}"  # noqa: PTH115
    except OSError:
        return socket.gethostname()
