"""A prepared study, run on Dask into its store."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import NamedTuple

from taktlab.storage.writer import Writer, open_writer
from taktlab.tasks.cluster import open_workers
from taktlab.tasks.driver import Driver
from taktlab.tasks.prepare import PreparedStudy
from taktlab.tasks.reports import OnProgress, RunSummary
from taktlab.tasks.stopping import Stop, stop_on_signals
from taktlab.tasks.workers import Workers


class Resources(NamedTuple):
    workers: int | None = None
    cluster: str | None = None


class Execution:
    """A run that holds its store's lock and has reached its cluster, but has not begun."""

    def __init__(self, prepared: PreparedStudy, resources: Resources, stack: ExitStack) -> None:
        self.study = prepared.study
        self.stop = Stop()
        self._prepared = prepared
        self._resources = resources
        self._stack = stack
        self._workers: Workers | None = None
        if resources.cluster:  # a wrong address must not leave a run in the store
            self._get_workers()
        self._writer: Writer = stack.enter_context(open_writer(prepared.study.store))

    def run(self, on_progress: OnProgress) -> RunSummary:
        with stop_on_signals(self.stop):
            driver = Driver(self._prepared, self._writer, self.stop)
            return driver.run(self._get_workers, on_progress)

    def _get_workers(self) -> Workers:
        if self._workers is None:
            count, address = self._resources
            self._workers = self._stack.enter_context(open_workers(count=count, address=address))
        return self._workers


@contextmanager
def open_execution(prepared: PreparedStudy, resources: Resources) -> Iterator[Execution]:
    with ExitStack() as stack:
        yield Execution(prepared, resources, stack)
