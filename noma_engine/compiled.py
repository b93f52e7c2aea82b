"""Compiled kernels. Numba is slow to import, so a module that uses this one is imported only where it is needed."""

import hashlib
import inspect
import logging
import os
import pickle
import stat
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import event
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps
from numba.misc.appdirs import AppDirs

from . import source

Function = TypeVar("Function", bound=Callable[..., Any])

_FAST = {"reassoc", "contract", "arcp", "nsz", "afn"}  # sums may be reordered; infinities keep their meaning
_jit = partial(numba.njit, nogil=True, fastmath=_FAST, error_model="numpy")
_log = logging.getLogger("noma_engine")
_SEAL_BYTES = 32


def kernel(function: Function) -> Function:
    """Compile a function at its first call, and keep the result on disk until any file of the engine changes.

    It may call `inlined` parts, and read constants, of any of those files.
    """
    _announcer().functions.add(function)
    compiled = _jit(function)
    compiled._cache = _Cache(function)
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


class _Cache(NullCache):  # type: ignore[misc]
    """Numba's own cache sees changes only to a kernel's file, trusts damaged files, and reads only where it can write.

    Here each compiled kernel is one file, which starts with a seal: a hash of the source and of the rest of the file.
    A stale or damaged file breaks its seal, so the kernel is compiled again and the file is replaced.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        for folder in _folders():
            with suppress(OSError):
                data = (folder / self._name(signature, context.codegen())).read_bytes()
                if source.digest() and data[:_SEAL_BYTES] == self._seal(code := data[_SEAL_BYTES:]):
                    return CompileResult._rebuild(context, *pickle.loads(code))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals or self.function.__closure__:
            _log.warning("%s cannot be kept on disk; pass its large arrays as arguments.", self.function.__name__)
            return
        with suppress(OSError):  # if nothing can be written, each process compiles for itself
            if source.digest() and not source.changed_since_import():
                code, name = dumps(result._reduce()), self._name(signature, result.codegen)
                any(_written(folder / name, self._seal(code) + code) for folder in _folders())

    def _name(self, signature: Any, codegen: Any) -> str:
        """Kernels for other types, processors or libraries are kept side by side."""
        settings = numba.config.BOUNDSCHECK, numba.config.OPT
        kind = signature, codegen.magic_tuple(), sys.version, numba.__version__, np.__version__, settings
        return f"{self.function.__module__}.{self.function.__qualname__}-{_short_hash(kind)}.kernel"

    def _seal(self, code: bytes) -> bytes:
        own_file = Path(inspect.getfile(self.function)).read_bytes()  # which a test may have outside the engine
        return hashlib.sha256(source.digest() + own_file + code).digest()


def _folders() -> Iterator[Path]:
    """Kernels are read from any of these, and written to the first that takes them."""
    install = f"noma-{_short_hash(source.ROOT)}"
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR, install)
    yield source.ROOT / "__pycache__"
    yield Path(AppDirs("numba", appauthor=False).user_cache_dir, install)
    with suppress(OSError):
        folder = Path(tempfile.gettempdir(), f"noma-kernels-{(user := os.getuid() if os.name == 'posix' else 0)}")
        folder.mkdir(0o700, exist_ok=True)
        if (found := folder.lstat()).st_uid == user and found.st_mode == stat.S_IFDIR | 0o700:  # what it holds is run
            yield folder / install


def _written(file: Path, data: bytes) -> bool:
    """Other processes may be reading, so the file appears whole or not at all."""
    draft = file.with_name(f"{uuid.uuid4().hex}.draft")
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(data)
        draft.replace(file)
    except OSError:
        with suppress(OSError):
            draft.unlink()
        return False
    return True


def _short_hash(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]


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
