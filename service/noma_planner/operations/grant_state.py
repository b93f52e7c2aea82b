"""The scheduler's state as text.

It is base64 of a checksum, the number of users, a digest of each id, a bit for each process that is in use, and the
numbers of the users and of those processes in single precision.
"""

import base64
import struct
import zlib
from functools import lru_cache
from hashlib import blake2b

import numpy as np

from noma_engine import Station
from noma_engine.mac.link import PROCESSES
from noma_engine.mac.state import FREE, LEARNED, PROCESS, State

from .. import __version__

_FORMAT = 2  # raise it whenever the numbers change their meaning
_WORD = struct.Struct("<I")
_DIGEST = 8  # bytes
_LEARNED, _PROCESS = LEARNED.itemsize // 8, PROCESS.itemsize // 8  # numbers in a record


def state_text(state: State, ids: list[str], station: Station) -> str:
    busy = (state.processes["status"] != FREE).ravel()
    held = state.processes.view(float).reshape(-1, _PROCESS).compress(busy, axis=0)
    numbers = np.concatenate([state.learned.view(float), state.covariance, held], axis=None, dtype="<f4")
    body = b"".join([_WORD.pack(len(ids)), *map(_digest, ids), np.packbits(busy).tobytes(), numbers.tobytes()])
    return base64.urlsafe_b64encode(_checksum(body, station) + body).decode()


def read_state(text: str, ids: list[str], station: Station) -> State | None:
    """For these users, of whom some may be new. None if it is damaged, or from another array, link or release."""
    try:
        data = base64.b64decode(text, b"-_", validate=True)
        (users,) = _WORD.unpack_from(body := data[_WORD.size :])
        start = _WORD.size + _DIGEST * users
        bits = np.frombuffer(body, np.uint8, users * PROCESSES // 8, start)
        numbers = np.frombuffer(body, "<f4", offset=start + bits.size)
    except (ValueError, struct.error):
        return None
    (busy,), size = np.unpackbits(bits).nonzero(), station.antennas // station.array.polarizations
    first, second = users * _LEARNED, users * (_LEARNED + size**2)
    whole = numbers.size == second + busy.size * _PROCESS
    if not whole or data[: _WORD.size] != _checksum(body, station) or not np.isfinite(numbers).all():
        return None
    values, processes = numbers.astype(float), np.zeros((users * PROCESSES, _PROCESS))
    processes[busy] = values[second:].reshape(-1, _PROCESS)
    covariance = values[first:second].reshape(users, size, size)
    state = State(values[:first].view(LEARNED), covariance, processes.view(PROCESS).reshape(users, PROCESSES))
    if body[_WORD.size : start] != b"".join(digests := [*map(_digest, ids)]):
        known = {body[at : at + _DIGEST]: row for row, at in enumerate(range(_WORD.size, start, _DIGEST))}
        state = state.for_users([known.get(digest) for digest in digests])
    return state if state.sound(station) else None


@lru_cache(1024)
def _digest(name: str) -> bytes:
    return blake2b(name.encode(), digest_size=_DIGEST).digest()


def _checksum(body: bytes, station: Station) -> bytes:
    return _WORD.pack(zlib.crc32(body, _origin(station)))


@lru_cache(32)
def _origin(station: Station) -> int:
    """The blocks in the processes hold only on the carrier and the table that they were made for."""
    link = station.link and (station.link.subband_sizes.tolist(), station.link.data_elements, station.link.table)
    origin = f"{_FORMAT} {__version__} {station.antennas} {station.array.polarizations} {station.array.rows} {link}"
    return zlib.crc32(origin.encode())
