"""Where a run's jobs go: to the embedded cluster, or to one that is running already."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from dask.system import CPU_COUNT
from distributed import Client

from taktlab.model.errors import InputError
from taktlab.tasks.local_cluster import local_client
from taktlab.tasks.workers import Workers

_CONNECT_SECONDS = 10


@contextmanager
def open_workers(*, count: int | None, address: str | None) -> Iterator[Workers]:
    with ExitStack() as stack:
        client = _connect(address) if address else local_client(count or CPU_COUNT)
        workers = Workers(stack.enter_context(client))
        stack.callback(workers.close)
        yield workers


def _connect(address: str) -> Client:
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address} ({error}).",
            "Give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786.",
        ) from None
