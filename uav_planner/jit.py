"""Compiles numeric kernels with numba where it is installed, and caches them per user."""

import contextlib
import hashlib
import os
import re
import sys
import warnings
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

from uav_planner.extras import install_line

try:
    import numba
except Exception as error:  # it fails in many ways beside packages of the wrong version
    numba = None  # type: ignore[assignment, unused-ignore]
    _missing = isinstance(error, ModuleNotFoundError) and error.name == "numba"
    warnings.warn(
        f"numba is not installed, so planning will be slow; run `{install_line('numba')}`"
        if _missing
        else f"numba cannot be loaded ({type(error).__name__}: {error}), so planning will be "
        "slow; upgrade numba and the package that the error names, as with "
        f"`{install_line('--upgrade numba coverage')}`",
        RuntimeWarning,
        stacklevel=2,
    )

COMPILED = numba is not None and not getattr(numba.config, "DISABLE_JIT", False)

_PACKAGE = Path(__file__).parent
_IMPORT = re.compile(rb"^from uav_planner\.([\w.]+) import (\w*)", re.MULTILINE)
_Function = TypeVar("_Function", bound=Callable[..., Any])


def cache_folder() -> Path:
    """Where the compiled code goes. Every copy of the package shares it."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(os.environ.get("NUMBA_CACHE_DIR") or home) / "uav_planner"


@cache
def _sources(file: Path) -> frozenset[Path]:
    """A module, and those of this package that it imports, however indirectly."""
    found = {file}
    for module, name in _IMPORT.findall(_text(file)):
        path = _PACKAGE.joinpath(*module.decode().split("."))
        for other in (path.with_suffix(".py"), path / f"{name.decode()}.py"):
            if other.is_file():
                found |= _sources(other)
    return frozenset(found)


@cache
def _text(file: Path) -> bytes:
    return file.read_bytes()


@cache
def fingerprint(file: str) -> str:
    """Of all that a module's kernels may be built from.

    numba goes by a file's path and date, and not by what its kernels call. It would compile each
    copy anew, and yet load stale code.
    """
    digest = hashlib.sha256(f"{numba.__version__} {sys.version_info[:2]}".encode())
    for source in sorted(_sources(Path(file))):
        digest.update(os.path.relpath(source, _PACKAGE).encode() + _text(source))
    return digest.hexdigest()[:16]


def kernel(function: _Function) -> _Function:
    """Compile a function that allocates no arrays. It releases the GIL while it runs."""
    return _compile(function)


def inline_kernel(function: _Function) -> _Function:
    """A kernel for inner loops, where passing its arrays would cost more than its work."""
    return _compile(function, forceinline=True)


def nested_kernel(function: _Function) -> _Function:
    """A kernel that only other kernels may call: from Python it would crash.

    It gets no wrapper for Python's arguments, which takes longer to compile than most kernels.
    """
    return _compile(function, no_cpython_wrapper=True)


def inner_kernel(function: _Function) -> _Function:
    """A nested kernel for inner loops, which is always inlined."""
    return _compile(function, forceinline=True, no_cpython_wrapper=True)


def _compile(function: _Function, **options: bool) -> _Function:
    if not COMPILED:
        return function
    # Without numba's runtime, arrays are passed with no reference counting.
    dispatcher = numba.njit(
        nogil=True, error_model="numpy", _nrt=False, no_cfunc_wrapper=True, **options
    )(function)
    _ignore_constants(dispatcher)
    with contextlib.suppress(OSError):  # no folder can be written
        dispatcher._cache = _shared_cache()(function)
    return cast(_Function, dispatcher)


def _ignore_constants(dispatcher: Any) -> None:
    """numba would compile a kernel once more for each constant that another passes to it."""
    template = dispatcher.get_call_template

    def plain_template(arguments: Any, keywords: Any) -> Any:
        return template(tuple(map(numba.types.unliteral, arguments)), keywords)

    dispatcher.get_call_template = plain_template


@cache
def _shared_cache() -> Any:
    """numba's cache, with the fingerprint in place of the path and the date."""
    from numba.core import caching

    # Older releases, such as Ubuntu 22.04's, keep the class private.
    user_wide: Any = (
        vars(caching).get("UserWideCacheLocator") or vars(caching)["_UserWideCacheLocator"]
    )

    class Locator(user_wide):
        def get_cache_path(self) -> str:
            return str(cache_folder() / self.get_source_stamp())

        def get_source_stamp(self) -> str:
            return fingerprint(self._py_file)

        @classmethod
        def from_function(cls, function: Any, file: str) -> "Locator":
            locator = cls(function, file)
            locator.ensure_cache_path()
            return locator

    class Storage(caching.CompileResultCacheImpl):
        _locator_classes = (Locator,)

    class Cache(caching.FunctionCache):
        _impl_class = Storage

    return Cache
