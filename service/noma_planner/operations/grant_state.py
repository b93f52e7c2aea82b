"""The scheduler's state as text.

It is base64 of a checksum, the number of users, a digest of each id, a bit for each process that is in use, and the
numbers of the users and of those processes in single precision.
"""

import base64
import struct
import zlib
from hashlib import blake2b

import numpy as np

from noma_engine import Station
from noma_engine.mac.link import PROCESSES
from noma_engine.mac.state import FREE, State

from .. import __version__

_FORMAT = 2  # raise it whenever the numbers change their meaning
_WORD = struct.Struct("<I")
_DIGEST = 8  # bytes


def state_text(state: State, ids: list[str], station: Station) -> str:
    busy = state.processes["status"] != FREE
    parts = state.learned.view(float), state.covariance.ravel(), state.processes[busy].view(float)
    numbers = np.concatenate(parts, dtype="<f4")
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
    one, busy = State.new(station, 1), np.unpackbits(bits).view(bool).reshape(users, PROCESSES)
    first, second = users * one.learned.nbytes // 8, users * (one.learned.nbytes + one.covariance.nbytes) // 8
    whole = numbers.size == second + np.count_nonzero(busy) * one.processes.itemsize // 8
    if not whole or data[: _WORD.size] != _checksum(body, station) or not np.isfinite(numbers).all():
        return None
    values, processes = numbers.astype(float), np.zeros(busy.shape, one.processes.dtype)
    processes[busy] = values[second:].view(processes.dtype)
    covariance = values[first:second].reshape(users, *one.covariance.shape[1:])
    state = State(values[:first].view(one.learned.dtype), covariance, processes)
    if body[_WORD.size : start] != b"".join(digests := [*map(_digest, ids)]):
        known = {body[at : at + _DIGEST]: row for row, at in enumerate(range(_WORD.size, start, _DIGEST))}
        state = state.for_users([known.get(digest) for digest in digests])
    return state if state.sound(station) else None


def _digest(name: str) -> bytes:
    return blake2b(name.encode(), digest_size=_DIGEST).digest()


def _checksum(body: bytes, station: Station) -> bytes:
    """The blocks in the processes hold only on the carrier and the table that they were made for."""
    link = station.link and (station.link.subband_sizes.tolist(), station.link.data_elements, station.link.table)
    origin = f"{_FORMAT} {__version__} {station.antennas} {station.array.polarizations} {station.array.rows} {link}"
    return _WORD.pack(zlib.crc32(body, zlib.crc32(origin.encode())))
