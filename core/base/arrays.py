"""Array types and content digests."""

import hashlib
from typing import Any, TypeVar

import msgspec
import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
A = TypeVar("A", bound=Array)


def frozen(array: A) -> A:
    """Mark an array read-only: caches and the undo history share it."""
    array.flags.writeable = False
    return array


def array_digest(array: Array) -> str:
    hashed = hashlib.sha256(f"{array.dtype.str}{array.shape}".encode())
    hashed.update(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data)
    return hashed.hexdigest()[:32]


def digest(*values: object) -> str:
    """A digest of plain values, structs and arrays. The order of a dictionary's keys does not count."""
    return hashlib.sha256(msgspec.msgpack.encode(values, enc_hook=_plain, order="sorted")).hexdigest()[:32]


def ordered_digest(*values: object) -> str:
    """As `digest`, but the order of keys counts."""
    return hashlib.sha256(msgspec.msgpack.encode(values, enc_hook=_plain)).hexdigest()[:32]


def _plain(value: Any) -> object:
    if isinstance(value, np.ndarray):
        return array_digest(value)
    return value.item() if isinstance(value, np.generic) else value.written()
