"""Compile the loops that the profiler names, as serial Numba kernels that release the GIL."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from platformdirs import user_cache_path

from core import VERSION

F = TypeVar("F", bound=Callable[..., Any])


def _cache_folder() -> Path:
    """Numba misses an edit to a helper in another file, so the folder is keyed on every kernel source."""
    hashed = hashlib.sha256(f"{VERSION} {numba.__version__}".encode())
    for path in sorted(Path(__file__).parent.rglob("*kernels.py")):
        hashed.update(path.read_bytes())
    return user_cache_path("cotail", appauthor=False) / "kernels" / hashed.hexdigest()[:16]


numba.config.CACHE_DIR = str(_cache_folder())


def kernel(function: F, inline: bool = False) -> F:
    """Kernels live in files named `*kernels.py`. Never `parallel=True`: two threads in such code abort."""
    options = {"nogil": True, "error_model": "numpy", "forceinline": inline}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no folder can be written: compile on every start
        return cast(F, numba.njit(**options)(function))


def inlined(function: F) -> F:
    """A kernel that is copied into its callers, for a step of an inner loop that costs less than a call."""
    return kernel(function, inline=True)
