"""`dask scheduler` and `dask worker` as real processes on loopback."""

import json
import os
import signal
import subprocess
import sys

from tests.support.studies import wait_for


class DaskCluster:
    def __init__(self, folder, *options):
        self._folder, self._options = folder, list(map(str, options))
        self.file = folder / "scheduler.json"
        self.workers = []
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", self.file)
        self.address = wait_for(self._address)

    def add_worker(self, *options, **popen_options):
        worker = self._start("worker", self.address, "--nthreads", "1", *options, **popen_options)
        self.workers.append(worker)
        return worker

    def close(self):
        for process in [*self.workers, self.scheduler]:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)  # a nanny's workers too
            process.wait()

    def _address(self):
        try:
            return json.loads(self.file.read_text())["address"]
        except (OSError, ValueError):
            return None

    def _start(self, *arguments, **options):
        loopback = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
        command = [sys.executable, "-m", "dask", *map(str, arguments), *loopback, *self._options]
        with (self._folder / "cluster.log").open("a") as log:
            return subprocess.Popen(
                command, stdout=log, stderr=log, cwd=self._folder, start_new_session=True, **options
            )
