"""How kernels are compiled and cached.

Kernels release the GIL and never allocate: their wrappers pass in every buffer. That lets them be
compiled without reference counting, which would otherwise cost more than their arithmetic.
"""

import functools
import hashlib
import os
import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
import platformdirs

Function = TypeVar("Function", bound=Callable[..., Any])
_PACKAGE_PARENT = Path(__file__).parents[2]
_OWN_IMPORT = re.compile(r"^from (taktlab[\w.]+) import", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the machine code on disk."""
    # numba notices changes in a kernel's own file only, so the folder's name covers its callees.
    usual = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(_cache_root() / _source_digest(function.__module__))
    try:
        return cast(Function, _compiled(function, cache=True))
    finally:
        numba.config.CACHE_DIR = usual


def helper(function: Function) -> Function:
    """Compile a function that only kernels call, to become part of them."""
    return cast(Function, _compiled(function, forceinline=True, no_cpython_wrapper=True))


def _compiled(function: Callable[..., Any], **options: bool) -> Any:
    return numba.njit(
        nogil=True, _nrt=False, error_model="numpy", no_cfunc_wrapper=True, **options
    )(function)


@functools.cache
def _cache_root() -> Path:
    preferred = Path(os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("taktlab"))
    try:
        preferred.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=preferred).close()
    except OSError:  # a read-only home: compile afresh in each process
        return Path(tempfile.mkdtemp(prefix="taktlab-kernels-"))
    return preferred


@functools.cache
def _source_digest(module: str) -> str:
    """Hash a module and everything of taktlab's that it imports, directly or not."""
    path = _PACKAGE_PARENT.joinpath(*module.split(".")).with_suffix(".py")
    source = path.read_text(encoding="utf-8")
    imported = [_source_digest(name) for name in _OWN_IMPORT.findall(source)]
    return hashlib.blake2b("".join([source, *imported]).encode(), digest_size=8).hexdigest()


@helper
def unsigned_range(start: int, end: int) -> range:
    """A `range` whose values index an array without the check for negative ones."""
    return range(np.uint64(start), np.uint64(end))
