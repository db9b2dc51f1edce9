"""What a result was computed on."""

import platform
import sys
from functools import cache
from importlib import import_module

LIBRARIES = {"NumPy": "numpy", "SciPy": "scipy", "Numba": "numba"}


@cache
def described() -> str:
    """The system, the processor as the linear algebra sees it, and the libraries that compute."""
    from threadpoolctl import threadpool_info

    versions = [f"{title} {import_module(name).__version__}" for title, name in LIBRARIES.items()]
    algebra = sorted(
        {
            f"{each['internal_api']} for {each.get('architecture')}"
            for each in threadpool_info()
            if each["user_api"] == "blas"
        }
    )
    return ", ".join(
        [f"{platform.system()} {platform.machine()}", f"Python {platform.python_version()}", *versions, *algebra]
    )


def portable_processor() -> dict[str, str]:
    """The environment in which Numba makes code for the oldest processor that NumPy supports."""
    # On Windows, `platform.machine` only repeats a variable of the environment, which may be missing.
    is_x86 = "AMD64" in sys.version if sys.platform == "win32" else platform.machine() == "x86_64"
    return {"NUMBA_CPU_NAME": "x86-64-v2" if is_x86 else "generic", "NUMBA_CPU_FEATURES": "+sse2" * is_x86}
