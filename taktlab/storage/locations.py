"""From a store's path or URL to its folder."""

import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import polars as pl

from taktlab.model.errors import InputError
from taktlab.storage.folder import Folder
from taktlab.storage.local_folder import LocalFolder


def open_folder(
    store: str | os.PathLike[str], is_impatient: Callable[[], bool] = lambda: False
) -> Folder:
    """A remote folder waits out an outage until `is_impatient()`."""
    location = os.fspath(store)
    if "://" not in location or location.startswith("file://"):
        return LocalFolder(location)
    is_bucket_key = location.startswith("s3") and "@" in location
    if re.search(r"://[^/@]*:[^@]*@|\?", location) or is_bucket_key:
        # The URL is recorded in logs and in Prefect, so it is not even repeated here.
        remedy = "Leave them out, and set them in the environment, as AWS_SECRET_ACCESS_KEY is."
        raise InputError("the store's URL holds credentials or options.", remedy)
    from taktlab.storage.remote_folder import RemoteFolder  # reading a local store stays quick

    return RemoteFolder(location, is_impatient)


@contextmanager
def explained(location: str, verb: str) -> Iterator[None]:
    """Turn the errors of an unreachable or damaged store into messages."""
    try:
        yield
    except OSError as error:
        cause = f"the store cannot be {verb} ({error.strerror or error})."
        raise InputError(cause, "Check its place, permissions and free space.", location) from None
    except pl.exceptions.ComputeError as error:
        cause = f"the store cannot be {verb} ({str(error).splitlines()[0]})."
        raise InputError(cause, "`taktlab status` looks for damage.", location) from None
