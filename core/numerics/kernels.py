"""Compile the loops that the profiler names, as serial Numba kernels that release the GIL."""

import hashlib
import logging
import pickle
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, event
from platformdirs import user_cache_path

from core import VERSION

F = TypeVar("F", bound=Callable[..., Any])
log = logging.getLogger(__name__)


def _source_key() -> str:
    """Numba misses an edit to a helper in another file, so the cache is keyed on every kernel source."""
    hashed = hashlib.sha256(f"{VERSION} {numba.__version__}".encode())
    for path in sorted(Path(__file__).parents[1].rglob("*kernels.py")):
        hashed.update(path.read_bytes())
    return hashed.hexdigest()[:16]


_KEY = _source_key()
SHIPPED = Path(__file__).with_name("compiled")
"""Only the standalone program has this folder. `packaging/precompile.py` fills it."""
cache_folder = user_cache_path("cotail", appauthor=False) / "kernels" / _KEY


class CacheLocator:
    """Numba's own locators key on where the source lies, so a moved or packaged program would compile again."""

    def __init__(self, function: Callable[..., Any], file: str) -> None:
        self._function, self._py_file = function, file

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> "CacheLocator | None":
        return cls(function, file) if function.__module__.startswith("core.") else None

    def ensure_cache_path(self) -> None:
        cache_folder.mkdir(parents=True, exist_ok=True)

    def get_cache_path(self) -> str:
        return str(cache_folder)

    def get_source_stamp(self) -> str:
        return _KEY

    def get_disambiguator(self) -> str:
        return self._function.__module__


class _CompileLog(event.Listener):  # type: ignore[misc]
    """Explains a slow first run, and lets the smoke script see that the program compiles nothing."""

    def on_start(self, happening: Any) -> None:
        function = happening.data["dispatcher"].py_func
        if not function.__module__.startswith("numba."):
            log.info("Compiling %s.%s", function.__module__, function.__name__)

    def on_end(self, happening: Any) -> None:
        pass


event.register("numba:compile", _CompileLog())
# Numba's own follow, for a script that has kernels too.
_USUAL = "UserProvidedCacheLocator,InTreeCacheLocator,UserWideCacheLocator,IPythonCacheLocator,ZipCacheLocator"
numba.config.CACHE_LOCATOR_CLASSES = f"{__name__}.CacheLocator,{numba.config.CACHE_LOCATOR_CLASSES or _USUAL}"


class _ForgivingCache(caching.FunctionCache):  # type: ignore[misc]
    """The cache only saves time. A damaged entry is compiled again, and one that cannot be written is not kept."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _CheckedFiles(self._cache_path, self._impl.filename_base, _KEY)
        if SHIPPED.is_dir():
            self._cache_file.shipped = _CheckedFiles(str(SHIPPED), self._impl.filename_base, _KEY)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception as error:  # unpickling damaged bytes can raise anything
            log.warning("The kernel cache of %s is damaged, and is built again: %r", self._name, error)
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except Exception as error:
            log.warning("The kernel cache of %s cannot be written: %r", self._name, error)


class _CheckedFiles(caching.IndexDataCacheFile):  # type: ignore[misc]
    """Machine code with a flipped bit would unpickle, and then crash or give wrong figures. So it has a checksum."""

    shipped: "_CheckedFiles | None" = None

    def save(self, key: Any, data: Any) -> None:
        super().save(key, (repr(key), data))

    def load(self, key: Any) -> Any:
        if self.shipped:
            try:
                if code := self.shipped.load(key):
                    return code
            except Exception as error:
                log.warning("A kernel that came with the program is damaged, and is compiled again: %r", error)
        found = super().load(key)
        # The index is written first, so after a failed write it may point at the code for other arguments.
        return found[1] if found and found[0] == repr(key) else None

    def _save_data(self, name: str, data: Any) -> None:
        content = self._dump(data)
        with self._open_for_write(self._data_path(name)) as file:
            file.write(hashlib.sha256(content).digest() + content)

    def _load_data(self, name: str) -> Any:
        content = Path(self._data_path(name)).read_bytes()
        if hashlib.sha256(content[32:]).digest() != content[:32]:
            raise ValueError(f"{name} does not match its checksum")
        return pickle.loads(content[32:])


def kernel(function: F, inline: bool = False) -> F:
    """Kernels live in files named `*kernels.py`. Never `parallel=True`: two threads in such code abort."""
    options = {"nogil": True, "error_model": "numpy", "forceinline": inline}
    compiled: Any = numba.njit(**options)(function)
    compiled._cache = _ForgivingCache(function)
    return cast(F, compiled)


def inlined(function: F) -> F:
    """A kernel that is copied into its callers, for a step of an inner loop that costs less than a call."""
    return kernel(function, inline=True)
