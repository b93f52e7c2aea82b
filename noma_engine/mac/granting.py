"""One decision of our scheduler on the NR link, and the checks on all that crosses a scheduler's interface."""

from typing import Any

import numpy as np

from .. import checks
from ..errors import InvalidInput
from ..link.sampling import Complexes
from ..model import BUDGET_TOLERANCE
from ..nr.tables import TABLES
from .interface import ACK, DTX, NO_RESULT, Blocks, Scheduler, Uplink
from .link import PROCESSES, NrLink
from .state import FAILED, FREE, WAITING, State
from .station import BLER_RANGE, MAX_RX_ANTENNAS, Station

_LARGEST = np.finfo(float).max


def grant_nr(station: Station, uplink: Uplink, state: State | None = None) -> tuple[Blocks, State]:
    """Choose the transport blocks of the next slot on the NR link, for the largest Σ weight·expected rate.

    Call it once a slot. Retransmissions go first, and a user gets no more subbands than its buffer needs. A result for
    a process that waits for none is ignored. A block with no result is given up after 256 calls.

    Parameters
    ----------
    station : Station
        The base station, with its `link`.
    uplink : Uplink
        The users' latest reports, buffers and HARQ results.
    state : optional
        What the last call returned, for the same users in the same order. When users join or leave, pass
        `state.for_users(rows)`, where `rows` has each user's index in the last call, or None for a new one.

    Returns
    -------
    blocks : Blocks
        What to send.
    state
        For the next call. The one that was given is left as it was.

    Examples
    --------
    >>> station = noma.Station(1, power_mw=1000, link=noma.NrLink(51))
    >>> uplink = noma.Uplink(np.ones((1, 1, 7, 1)), cqi=[11])
    >>> blocks, state = noma.grant_nr(station, uplink)
    >>> ack = np.full((1, 16), -1)
    >>> ack[0, blocks.harq[0]] = 0  # a NACK
    >>> again, state = noma.grant_nr(station, uplink._replace(ack=ack), state)
    >>> again.new_data.tolist(), again.rv.tolist(), again.tbs_bits.tolist() == blocks.tbs_bits.tolist()
    ([False], [2], True)
    """
    checks.instance("station", station, Station)
    checks.instance("uplink", uplink, Uplink)
    if station.link is None:
        raise InvalidInput("station", "has no link; give it link=NrLink(...), or call grant")
    uplink = checked_uplink(station, uplink, station.link.subband_sizes.size)
    return decided(station, uplink, checked_state(station, len(uplink.rank), state))


def decided(station: Station, uplink: Uplink, state: State) -> tuple[Blocks, State]:
    """Our scheduler's decision on arguments that are known to be sound, for any number of users. It updates `state`."""
    if not uplink.rank.size:
        whole, flags = np.zeros(0, np.int64), np.zeros(0, bool)
        power_mw, dropped = np.zeros((0, uplink.precoder.shape[2])), np.zeros((0, PROCESSES), bool)
        return Blocks(whole, power_mw, uplink.precoder, whole, whole, whole, flags, whole, whole, dropped), state
    from .scheduler import decide

    return decide(station, uplink, state)


def checked_state(station: Station, users: int, state: Any) -> State:
    """A copy that the scheduler can trust."""
    if state is None:
        return State.new(station, users)
    if not isinstance(state, State) or not state.fits(station, users):
        cure = "pass the last call's, or state.for_users(rows) if users joined or left, or None to start anew"
        raise InvalidInput("state", f"is not for {users} users on this array; {cure}")
    if not (state := State(*(np.array(part, order="C") for part in state))).sound(station):
        raise InvalidInput(
            "state", "was changed, or is from another link; pass it on as it came, or None to start anew"
        )
    return state


def checked_uplink(station: Station, uplink: Uplink, bands: int) -> Uplink:
    """A copy that the scheduler can trust. On the NR link it must have so many subbands."""
    given = checks.channels("precoder", uplink.precoder, empty=True)
    subbands = bands if station.link else max(given.shape[2] if given.ndim == 4 else 1, 1)
    if given.ndim != 4 or given.shape[2:] != (subbands, station.antennas) or not given.shape[1]:
        cure = f"must have the axes [user, layer, subband, antenna], with {subbands} subbands and {station.antennas}"
        raise InvalidInput("precoder", f"{cure} antennas; its shape is {given.shape}")
    users, most = len(given), min(given.shape[1], station.max_rank)
    rank = _filled("rank", uplink.rank, (users,), 0, most, np.int64)
    precoder = np.zeros((users, station.max_rank, subbands, station.antennas), complex)
    reported = np.arange(most) < rank[:, None]
    if not (vectors := given[:, :most][reported]).any(-1).all():
        raise InvalidInput("precoder", "is zero on some subband; give each user's latest report")
    precoder[:, :most][reported] = unit_length(vectors)
    rx, target = (getattr(uplink, name) for name in ("rx_antennas", "bler_target"))
    return Uplink(
        precoder,
        _filled("cqi", uplink.cqi, (users, bands), 0, 15, np.int64),
        rank,
        _filled("weight", uplink.weight, (users,), 0, _LARGEST, float),
        _filled("buffer_bytes", uplink.buffer_bytes, (users,), 0, np.inf, float),
        _filled("ack", uplink.ack, (users, PROCESSES), NO_RESULT, DTX, np.int64, by_user=False),
        _filled("snr", uplink.snr, (users,), 0, _LARGEST, float),
        _filled("rx_antennas", station.rx_antennas if rx is None else rx, (users,), 1, MAX_RX_ANTENNAS, np.int64),
        _filled("bler_target", station.bler_target if target is None else target, (users,), *BLER_RANGE, float),
        _filled("can_cancel", uplink.can_cancel, (users,), 0, 1, bool),
    )


def unit_length(vectors: Complexes) -> Complexes:
    """Vectors of any scale, at unit length along the last axis."""
    parts = np.array(vectors, complex, order="C").view(float)
    parts /= np.abs(parts).max(-1, keepdims=True)
    parts /= np.linalg.norm(parts, axis=-1, keepdims=True)
    return parts.view(complex)


def are_unit(vectors: Complexes, axis: int) -> bool:
    return bool((np.abs(vectors) < 2).all() and np.allclose(np.linalg.norm(vectors, axis=axis), 1, 1e-5))


def _filled(
    field: str, values: Any, shape: tuple[int, ...], low: float, high: float, kind: type, by_user: bool = True
) -> np.ndarray:
    """A new array of this shape and kind, from one like it, one number, or (`by_user`) one number for each user."""
    try:
        array = np.asarray(values).astype(float, casting="same_kind")
    except (TypeError, ValueError):
        raise InvalidInput(field, f"must be an array of real numbers of the shape {shape}") from None
    if array.shape not in ((), shape, shape[:1] if by_user else shape):
        raise InvalidInput(field, f"must have the shape {shape}, or be one number; its shape is {array.shape}")
    if not ((array >= low) & (array <= high)).all() or (kind is not float and (array % 1).any()):
        span = f"of at least {low:g}" if high >= _LARGEST else f"from {low:g} to {high:g}"
        raise InvalidInput(field, f"must hold {'numbers' if kind is float else 'whole numbers'} {span}")
    filled: np.ndarray = np.empty(shape, kind)
    filled.T[:] = array.T
    return filled


def returned(scheduler: Scheduler, station: Station, heard: Any, state: Any, kind: type) -> tuple[Any, Any]:
    """Call another scheduler. It gets copies, so that it can neither see later reports nor change those of others."""
    answer = scheduler(station, type(heard)(*(part.copy() for part in heard)), state)
    if not isinstance(answer, tuple | list) or len(answer) != 2:
        raise InvalidInput("schedulers", f"must each return ({kind.__name__}, state); the state may be None")
    checks.instance(kind.__name__.lower(), answer[0], kind)
    return answer[0], answer[1]


def guarded(scheduler: Scheduler, link: NrLink) -> Scheduler:
    """A caller's scheduler on the NR link, whose blocks are refused unless a base station could send them."""

    def decide(station: Station, uplink: Uplink, states: Any) -> tuple[Blocks, Any]:
        ledger, state = states or (State.new(station, uplink.rank.size).processes, None)
        given, state = returned(scheduler, station, uplink, state, Blocks)
        blocks = _checked_blocks(station, link, uplink, given)
        _check_processes(ledger, link, uplink, blocks)
        return blocks, (ledger, state)

    return decide


def _checked_blocks(station: Station, link: NrLink, uplink: Uplink, given: Blocks) -> Blocks:
    users, most, subbands, _ = shape = uplink.precoder.shape
    ranges = {"layers": (0, most), "mcs": (0, 31), "tbs_bits": (0, 2**21), "harq": (0, PROCESSES - 1), "rv": (0, 3)}
    ranges["cancels"] = -1, users - 1
    own = {name: _filled(f"blocks.{name}", getattr(given, name), (users,), *ranges[name], np.int64) for name in ranges}
    layers, cancels, sizes = own["layers"], np.where(own["layers"] > 0, own["cancels"], -1), link.subband_sizes
    power_mw = _filled("blocks.power_mw", given.power_mw, (users, subbands), 0, _LARGEST, float, by_user=False)
    if ((sent := power_mw > 0).any(1) != (layers > 0)).any():
        raise InvalidInput("blocks.power_mw", "must be above 0 somewhere for each block, and 0 for users without one")
    if (power_mw.sum(0) > station.power_mw * sizes / sizes.sum() * (1 + BUDGET_TOLERANCE)).any():
        raise InvalidInput("blocks.power_mw", "is over a subband's power, which is the station's in proportion to PRBs")
    precoder = np.array(checks.channels("blocks.precoder", given.precoder), complex, order="C")
    if precoder.ndim != 4 or precoder.shape != (users, max(precoder.shape[1], layers.max()), *shape[2:]):
        raise InvalidInput(
            "blocks.precoder", f"must be [user, layer, subband, antenna] = {shape}, not {precoder.shape}"
        )
    precoder = np.pad(precoder[:, :most], [(0, 0), (0, max(most - precoder.shape[1], 0)), (0, 0), (0, 0)])
    used = (np.arange(most) < layers[:, None])[:, :, None] & sent[:, None]
    if not are_unit(precoder[used], -1):
        raise InvalidInput("blocks.precoder", "must have unit vectors; divide by the norm along the antennas")
    if (cancels == np.arange(users)).any() or not layers[cancels[cancels >= 0]].all():
        raise InvalidInput("blocks.cancels", "must be −1, or another user that has a block")
    if ((layers * (cancels < 0)) @ sent > link.max_layers).any():
        raise InvalidInput("blocks.layers", f"must add up to at most {link.max_layers} in each subband")
    new_data = _filled("blocks.new_data", given.new_data, (users,), 0, 1, bool)
    dropped = _filled("blocks.dropped", given.dropped, (users, PROCESSES), 0, 1, bool, by_user=False)
    if (new_data & (layers > 0) & ((layers > uplink.rank) | (own["mcs"] >= station.needed.size))).any():
        cure = f"new data has at most the reported rank, and an MCS of at most {station.needed.size - 1}"
        raise InvalidInput("blocks.layers" if (new_data & (layers > uplink.rank)).any() else "blocks.mcs", cure)
    own["cancels"] = cancels
    return Blocks(power_mw=power_mw, precoder=precoder, new_data=new_data & (layers > 0), dropped=dropped, **own)


def _check_processes(ledger: np.ndarray, link: NrLink, uplink: Uplink, blocks: Blocks) -> None:
    """Hold the blocks to the rules of HARQ and to the standard's sizes, and enter them in the ledger."""
    status, table = ledger["status"], TABLES[link.table]
    status[uplink.ack == ACK], status[(uplink.ack != ACK) & (uplink.ack != NO_RESULT)] = FREE, FAILED
    if (status[blocks.dropped] != FAILED).any():
        raise InvalidInput("blocks.dropped", "must name only processes whose blocks have failed")
    status[blocks.dropped], prbs = FREE, (blocks.power_mw > 0) @ link.subband_sizes
    for user in np.flatnonzero(blocks.layers).tolist():
        held, layers, mcs = ledger[user, blocks.harq[user]], blocks.layers[user], blocks.mcs[user]
        if held["status"] != (FREE if blocks.new_data[user] else FAILED):
            raise InvalidInput(
                "blocks.harq", "must be a free process for new data, and a failed one for a retransmission"
            )
        if blocks.new_data[user]:
            held["layers"], held["mcs"], held["prbs"], held["sent"] = layers, mcs, prbs[user], 0
            held["bits"] = link.block_bits(mcs, prbs[user], layers)
        first = int(held["mcs"])
        if mcs != table.retransmission_mcs[table.order[first] // 2] and (mcs, prbs[user]) != (first, held["prbs"]):
            raise InvalidInput("blocks.mcs", "of a retransmission must give only the modulation, or keep MCS and PRBs")
        if (blocks.tbs_bits[user], layers) != (held["bits"], held["layers"]):
            raise InvalidInput("blocks.tbs_bits", "must be link.block_bits, and a retransmission keeps size and layers")
        held["status"], held["sent"] = WAITING, held["sent"] + 1
        if held["sent"] > 1 + link.retransmissions:
            raise InvalidInput("blocks.dropped", f"must give a block up after {link.retransmissions} retransmissions")
