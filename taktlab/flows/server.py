"""The Prefect server that a flow reports to: the configured one, or else one of our own.

Prefect's own temporary server would hear the terminal's Ctrl-C and die before the flow could say
that it has stopped, and it would outlive a driver that is killed.
"""

import os
import secrets
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO

import httpx
from prefect import get_client
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.settings import (
    PREFECT_API_AUTH_STRING,
    PREFECT_API_URL,
    get_current_settings,
    temporary_settings,
)

from taktlab.model.errors import RunError

_START_SECONDS = 180
_FLUSH_SECONDS = 5
_WITHOUT = "To run without Prefect, add --no-prefect."
_SERVER_ENVIRONMENT = {
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "DO_NOT_TRACK": "1",
    "PREFECT_UI_ENABLED": "false",
    "PREFECT__SERVER_EPHEMERAL": "1",  # no scheduler or clean-up services
    "PREFECT__SERVER_FINAL": "1",
}


@contextmanager
def prefect_server() -> Iterator[None]:
    if get_current_settings().api.url:
        _check_configured_server()
        yield
        return
    password = f"taktlab:{secrets.token_urlsafe()}"
    with (
        _loopback_without_proxy(),
        _own_server(password) as url,
        temporary_settings({PREFECT_API_URL: url, PREFECT_API_AUTH_STRING: password}),
    ):
        try:
            yield
        finally:  # or Prefect would try to deliver these for a minute after the server has gone
            APILogWorker.drain_all(timeout=_FLUSH_SECONDS)
            EventsWorker.drain_all(timeout=_FLUSH_SECONDS)


@contextmanager
def _loopback_without_proxy() -> Iterator[None]:
    before = os.environ.get("no_proxy")
    exempt = before or os.environ.get("NO_PROXY")
    os.environ["no_proxy"] = exempt if exempt == "*" else f"127.0.0.1,{exempt or ''}".rstrip(",")
    try:
        yield
    finally:
        if before is None:
            del os.environ["no_proxy"]
        else:
            os.environ["no_proxy"] = before


def _check_configured_server() -> None:
    with get_client(sync_client=True) as client:
        if error := client.api_healthcheck():
            host = client.api_url.netloc.decode()
            raise RunError(f"the Prefect server at {host} does not answer ({error}). {_WITHOUT}")


@contextmanager
def _own_server(password: str) -> Iterator[str]:
    environment = os.environ | _SERVER_ENVIRONMENT | {"PREFECT_SERVER_API_AUTH_STRING": password}
    with tempfile.TemporaryFile() as log:
        with socket.create_server(("127.0.0.1", 0)) as listener:
            url = f"http://127.0.0.1:{listener.getsockname()[1]}/api"
            process = subprocess.Popen(
                [sys.executable, "-Pm", "taktlab.flows.server_process", str(listener.fileno())],
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                env=environment,
                pass_fds=[listener.fileno()],
                start_new_session=True,
            )
        with process:
            try:
                _wait_until_healthy(url, process, log)
                yield url
            finally:
                process.terminate()
                with suppress(subprocess.TimeoutExpired):
                    process.wait(1.0)
                process.kill()


def _wait_until_healthy(url: str, process: subprocess.Popen[bytes], log: IO[bytes]) -> None:
    deadline = time.monotonic() + _START_SECONDS
    with httpx.Client(trust_env=False, timeout=5) as client:
        while process.poll() is None and time.monotonic() < deadline:
            with suppress(httpx.HTTPError):
                client.get(f"{url}/health").raise_for_status()
                return
            time.sleep(0.1)
    log.seek(0)
    last_lines = b"\n".join(log.read().splitlines()[-5:]).decode(errors="replace")
    raise RunError(f"Prefect's server did not start. {_WITHOUT}\n{last_lines}")
