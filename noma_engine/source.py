"""The engine's own files. Compiled kernels hold copies of their code, constants and tables."""

import hashlib
import time
from functools import cache
from pathlib import Path

ROOT = Path(__file__).parent
_SUFFIXES = (".py", ".csv", ".json", ".npy", ".npz")
_IMPORTED_AT = time.time()


@cache
def digest() -> bytes:
    """Of all the files' names and contents. Empty if they may differ from what this process has imported."""
    total = hashlib.sha256()
    for file in _files():
        total.update(file.relative_to(ROOT).as_posix().encode() + hashlib.sha256(file.read_bytes()).digest())
    return b"" if changed_since_import() else total.digest()


def changed_since_import() -> bool:
    """An upgrade under a running process leaves it with a mix of old and new modules."""
    stats, now = [file.stat() for file in _files()], time.time()
    return any(_IMPORTED_AT < moment <= now for stat in stats for moment in (stat.st_mtime, stat.st_ctime))


def _files() -> list[Path]:
    return sorted(file for file in ROOT.rglob("*") if file.suffix in _SUFFIXES and file.is_file())
