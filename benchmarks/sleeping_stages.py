"""A Dask preload: each job sleeps for as long as it took for real, and gives that real result."""

import os
import pickle
import time
from pathlib import Path

from taktlab.tasks import compute


def dask_setup(worker: object) -> None:
    for stage, result in pickle.loads(Path(os.environ["REAL_RESULTS"]).read_bytes()).items():

        def replay(context, result=result):
            time.sleep(result.seconds)
            return result.figures, result.rows

        compute._STAGES[stage] = replay
