"""taktlab's version."""

import functools
import hashlib
from pathlib import Path

__version__ = "0.1.0"


@functools.cache
def build_name() -> str:
    """Return the version with a hash of the sources: other code could give other results."""
    digest = hashlib.blake2b(digest_size=4)
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(path.read_text(encoding="utf-8").encode())
    return f"{__version__}+{digest.hexdigest()}"
