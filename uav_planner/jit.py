"""Compiles numeric kernels with numba where it is installed, and caches them per user."""

import hashlib
import os
import sys
import warnings
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

from uav_planner.extras import install_line

try:
    import numba
except Exception as error:  # it fails in many ways beside packages of the wrong version
    numba = None  # type: ignore[assignment, unused-ignore]
    _missing = isinstance(error, ModuleNotFoundError) and error.name == "numba"
    warnings.warn(
        "numba is not installed, so planning will be slow; "
        f"run `{install_line('numba', 'python3-numba')}`"
        if _missing
        else f"numba cannot be loaded ({type(error).__name__}: {error}), so planning will be "
        "slow; upgrade numba and the package that the error names, as with "
        f"`{install_line('--upgrade numba coverage')}`",
        RuntimeWarning,
        stacklevel=2,
    )

COMPILED = numba is not None and not getattr(numba.config, "DISABLE_JIT", False)

_WITH_KERNELS = "model", "solve", "sim"
_Function = TypeVar("_Function", bound=Callable[..., Any])


@cache
def cache_folder() -> Path:
    """Where the compiled code goes.

    numba notices a change only in a kernel's own file, not in what it calls. Naming the folder
    after all the kernels' sources keeps stale code from ever being loaded.
    """
    digest, package = hashlib.sha256(numba.__version__.encode()), Path(__file__).parent
    for path in sorted(file for name in _WITH_KERNELS for file in (package / name).rglob("*.py")):
        source = path.read_bytes()
        if b"kernel\ndef " in source or path.name == "power.py":
            digest.update(source)
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    root = os.environ.get("NUMBA_CACHE_DIR") or home
    return Path(root) / "uav_planner" / digest.hexdigest()[:16]


def installation_mark() -> str:
    """A file name for this copy of the package. numba compiles each copy for itself."""
    identity = f"{__file__} {os.stat(__file__).st_mtime} {sys.version}"
    return f"ready-{hashlib.sha256(identity.encode()).hexdigest()[:16]}"


def kernel(function: _Function) -> _Function:
    """Compile a function that allocates no arrays. It releases the GIL while it runs."""
    return _compile(function)


def inline_kernel(function: _Function) -> _Function:
    """A kernel for inner loops, where passing its arrays would cost more than its work."""
    return _compile(function, forceinline=True)


def inner_kernel(function: _Function) -> _Function:
    """An inline kernel that only other kernels may call: from Python it would crash.

    It gets no wrapper for Python's arguments, which takes longer to compile than most kernels.
    """
    return _compile(function, forceinline=True, no_cpython_wrapper=True)


def _compile(function: _Function, **options: bool) -> _Function:
    if not COMPILED:
        return function
    # Without numba's runtime, arrays are passed with no reference counting.
    compile_ = partial(
        numba.njit, nogil=True, error_model="numpy", _nrt=False, no_cfunc_wrapper=True, **options
    )
    config: Any = numba.config
    previous = config.CACHE_DIR
    config.CACHE_DIR = str(cache_folder())
    try:
        return cast(_Function, compile_(cache=True)(function))
    except RuntimeError:  # no folder can be written
        return cast(_Function, compile_()(function))
    finally:
        config.CACHE_DIR = previous
