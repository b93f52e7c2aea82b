"""Compiled kernels. Numba is slow to import, so a module that uses this one is imported only where it is needed."""

import inspect
import logging
import os
import stat
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

_FAST = {"reassoc", "contract", "arcp", "nsz", "afn"}  # sums may be reordered; infinities keep their meaning
_jit = partial(numba.njit, nogil=True, fastmath=_FAST, error_model="numpy")
_log = logging.getLogger("noma_engine")


def kernel(function: Function) -> Function:
    """Compile a function at its first call, and keep the result on disk.

    Numba notices changes only to a kernel's own file, so a kernel calls no kernel of another file.
    """
    _announcer().functions.add(function)
    try:
        compiled = _cached(function)
    except (OSError, RuntimeError):  # nothing can be written, so each process compiles for itself
        return _jit(function)
    with suppress(OSError):
        _copy_installed(function, Path(compiled.stats.cache_path))
    return compiled


def inlined(function: Function) -> Function:
    """A part of a kernel, which only kernels can call. It compiles faster than a kernel, and keeps answers repeatable.

    A kernel that calls another one reaches one copy of it after compiling, and another after loading from disk. The two
    may round differently.
    """
    return _jit(function, forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)


def pasted(function: Function) -> Function:
    """A part with one caller, whose code Numba takes as the caller's own.

    Each level of `inlined` parts optimises all that lies under it again. This saves that level's time.
    """
    return _jit(function, inline="always")


def _cached(function: Callable[..., Any]) -> Any:
    """Numba tries NUMBA_CACHE_DIR, the source's folder and the user's cache. We add the temporary folder."""
    with suppress(RuntimeError):
        return _jit(function, cache=True)
    folder = Path(tempfile.gettempdir(), f"noma-kernels-{(user := os.getuid() if os.name == 'posix' else 0)}")
    folder.mkdir(0o700, exist_ok=True)
    if (found := folder.lstat()).st_uid != user or found.st_mode != stat.S_IFDIR | 0o700:
        raise PermissionError(f"{folder} is not private, and what it holds would be run")
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        return _jit(function, cache=True)
    finally:
        numba.config.CACHE_DIR = usual


def _copy_installed(function: Callable[..., Any], folder: Path) -> None:
    """Numba reads only a cache that it can write to, so it gets a copy of what a read-only install holds."""
    source = Path(inspect.getfile(function))
    installed, name = source.with_name("__pycache__"), f"{source.stem}.{function.__qualname__}-"
    if folder == installed:
        return
    for index in installed.glob(f"{name}*.nbi"):
        if not (folder / index.name).exists():
            for file in [*installed.glob(f"{index.stem}.*.nbc"), index]:  # others may be reading: the index comes last
                draft = folder / f"{file.name}.{os.getpid()}"
                draft.write_bytes(file.read_bytes())
                draft.replace(folder / file.name)


class _Announcer(event.Listener):  # type: ignore[misc]
    """Says, once in a process, why it waits. Numba sends no event for a kernel that it finds on disk."""

    def __init__(self) -> None:
        self.functions: set[Callable[..., Any]] = set()
        self.said = False

    def on_start(self, compiling: Any) -> None:
        if not self.said and compiling.data["dispatcher"].py_func in self.functions:
            self.said = True
            _log.warning("Compiling for this machine. That takes up to 45 seconds, and only once after an install.")

    def on_end(self, compiling: Any) -> None:
        pass


@cache
def _announcer() -> _Announcer:
    event.register("numba:compile", announcer := _Announcer())
    return announcer
