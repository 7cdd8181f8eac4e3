"""The Prefect server that a flow reports to: the configured one, or else one of our own.

Prefect's own temporary server would hear the terminal's Ctrl-C and die before the flow could say
that it has stopped, and it would outlive a driver that is killed.
"""

import logging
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

from taktlab.model.errors import InputError, RunError

_START_SECONDS = 180
_FLUSH_SECONDS = 5
_WITHOUT = "To run without Prefect, add --no-prefect."
_SERVER_ENVIRONMENT = {
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    "PREFECT_UI_API_URL": "/api",
    "PREFECT__SERVER_FINAL": "1",
}
_FOR_ONE_RUN = {"PREFECT_UI_ENABLED": "false", "PREFECT__SERVER_EPHEMERAL": "1"}  # no scheduler
_logger = logging.getLogger(__name__)


@contextmanager
def prefect_server(port: int | None = None) -> Iterator[None]:
    """With a `port`, our own server is a full one, with schedules and the UI."""
    if get_current_settings().api.url:
        _check_configured_server()
        yield
        return
    password = _new_password() if port is None else _lasting_password(port)
    with (
        _loopback_without_proxy(),
        _own_server(password, port) as url,
        temporary_settings({PREFECT_API_URL: url, PREFECT_API_AUTH_STRING: password}),
    ):
        try:
            yield
        finally:  # or Prefect would try to deliver these for a minute after the server has gone
            APILogWorker.drain_all(timeout=_FLUSH_SECONDS)
            EventsWorker.drain_all(timeout=_FLUSH_SECONDS)


def _new_password() -> str:
    """Whoever may use a Prefect server may run code as us, so even loopback needs one."""
    return f"taktlab:{secrets.token_urlsafe()}"


def _lasting_password(port: int) -> str:
    settings = get_current_settings()
    if given := settings.server.api.auth_string:
        password, place = given.get_secret_value(), "PREFECT_SERVER_API_AUTH_STRING"
    else:
        file = settings.home / "taktlab-password"
        file.parent.mkdir(parents=True, exist_ok=True)
        file.touch(mode=0o600)
        if not file.read_text().strip():
            file.write_text(_new_password())
        password, place = file.read_text().strip(), str(file)
    _logger.info("Starting Prefect at http://127.0.0.1:%s; its password is in %s", port, place)
    return password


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
        host = client.api_url.netloc.decode()  # without any password in the URL
        if client.api_healthcheck():
            raise RunError(f"the Prefect server at {host} does not answer. {_WITHOUT}")
        try:
            client.read_deployments(limit=1)
        except httpx.HTTPError:
            remedy = "Set PREFECT_API_AUTH_STRING, or PREFECT_API_KEY for Prefect Cloud."
            raise RunError(f"the Prefect server at {host} refuses us. {remedy}") from None


@contextmanager
def _own_server(password: str, port: int | None) -> Iterator[str]:
    environment = os.environ | _SERVER_ENVIRONMENT | {"PREFECT_SERVER_API_AUTH_STRING": password}
    if port is None:
        environment |= _FOR_ONE_RUN
    with tempfile.TemporaryFile() as log:
        with _listen(port or 0) as listener:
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


def _listen(port: int) -> socket.socket:
    try:
        return socket.create_server(("127.0.0.1", port))
    except (OSError, OverflowError) as error:
        remedy = "Choose another --port, or set PREFECT_API_URL to use a running server."
        raise InputError(f"Prefect cannot listen on port {port} ({error}).", remedy) from None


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
