"""`python -m tests.storage.keep_format` keeps a store of this format for later releases to open."""

import contextlib
import shutil
import tempfile
from pathlib import Path

import taktlab
from taktlab.storage.schemas import FORMAT_VERSION
from tests.support import towns

STUDY = """\
instances = ["two-lines", "impossible.txt"]
timetable.effort = 0.01
robustness.scenarios = 3
grid.robustness.max_wait = [0, 3]
"""

if __name__ == "__main__":
    target = Path(__file__).absolute().with_name("stores") / f"format-{FORMAT_VERSION}"
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        towns.write(Path("two-lines"), towns.TWO_LINES)
        towns.write(Path(), {"impossible.txt": towns.IMPOSSIBLE, "study.toml": STUDY})
        taktlab.run("study.toml", workers=1, prefect=False)
        shutil.make_archive(str(target), "zip")
