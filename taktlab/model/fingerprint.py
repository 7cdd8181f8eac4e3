"""Content hashes that agree across processes, machines and releases."""

import hashlib
import json
from dataclasses import fields, is_dataclass

import numpy as np


def fingerprint(*parts: object) -> str:
    """Return 16 hex digits for JSON values, arrays and dataclasses of them.

    A dataclass field is left out while it has its default, so that a new optional field keeps
    old hashes valid, and always if it is declared with `compare=False`.
    """
    return digest(_ENCODER.encode(parts))


def digest(text: str) -> str:
    return hashlib.blake2b(text.encode(), digest_size=8).hexdigest()


def _as_json(value: object) -> object:
    if isinstance(value, np.ndarray):
        content = np.ascontiguousarray(value, dtype=value.dtype.newbyteorder("<")).tobytes()
        return [value.dtype.name, value.shape, hashlib.blake2b(content).hexdigest()]
    if isinstance(value, np.generic):
        return value.item()
    if is_dataclass(value):
        contents = ((field, getattr(value, field.name)) for field in fields(value) if field.compare)
        return {
            field.name: content
            for field, content in contents
            if isinstance(content, np.ndarray) or content != field.default
        }
    raise TypeError(f"cannot fingerprint a {type(value).__name__}")


_ENCODER = json.JSONEncoder(sort_keys=True, default=_as_json, check_circular=False)
