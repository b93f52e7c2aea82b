"""What a scheduler is given and what it returns. No channel passes through here."""

from collections.abc import Callable
from typing import Any, NamedTuple

from .station import Station

NO_RESULT, NACK, ACK, DTX = -1, 0, 1, 2


class Uplink(NamedTuple):
    """What the base station knows of its users before a slot of the NR link.

    All fields after `cqi` may be one value for all users.

    Parameters
    ----------
    precoder : complex array [user, layer, subband, antenna]
        The latest report. Layers beyond a user's `rank` are not read, and a block of fewer takes the first ones.
    cqi : int array [user, subband]
        The CQI of each subband at the reported rank. An array [user] holds for all subbands.
    rank : int array [user]
        The reported rank. A user with 0 has not reported yet, and waits.
    weight : float array [user]
        What a unit of its rate is worth now. A user with 0 gets no new data.
    buffer_bytes : float array [user]
        What has not yet been sent. It may be infinite.
    ack : int array [user, process]
        The results that came in since the last slot, by HARQ process: 1 ACK, 0 NACK, 2 DTX, or −1 for none.
    snr : float array [user]
        Its mean SNR with all of the power on one antenna, as a ratio; 0 if that is not known.
    rx_antennas : int array [user], optional
        Its receive antennas. Default: the station's.
    bler_target : float array [user], optional
        The share of its first transmissions that may fail. Default: the station's.
    can_cancel : bool array [user]
        Whether its receiver can cancel another user's block.

    Examples
    --------
    >>> uplink = noma.Uplink(np.ones((2, 1, 7, 1)), cqi=[11, 5], buffer_bytes=[90_000, 1500])
    >>> uplink.rank
    1
    """

    precoder: Any
    cqi: Any
    rank: Any = 1
    weight: Any = 1.0
    buffer_bytes: Any = float("inf")
    ack: Any = NO_RESULT
    snr: Any = 0.0
    rx_antennas: Any = None
    bler_target: Any = None
    can_cancel: Any = True


class Blocks(NamedTuple):
    """What is sent in one slot of the NR link: at most one transport block for each user.

    Parameters
    ----------
    layers : int array [user]
        The layers of its block. A user with 0 has none, and then its other entries have no meaning.
    power_mw : float array [user, subband]
        Its power on each subband, which its layers share equally. It is 0 where the block is not sent.
    precoder : complex array [user, layer, subband, antenna]
        Unit vectors, for its layers on its subbands. A user receives h·w, with no conjugate.
    mcs : int array [user]
        Index in the link's table. A retransmission on another number of PRBs has one that gives only the modulation.
    tbs_bits : int array [user]
        The size of the block.
    harq : int array [user]
        Its HARQ process, from 0 to 15.
    new_data : bool array [user]
        False for a retransmission.
    rv : int array [user]
        Its redundancy version.
    cancels : int array [user]
        The user whose block it cancels first, or −1.
    dropped : bool array [user, process]
        The blocks that are given up in this slot. Their processes are free again.

    Examples
    --------
    >>> station = noma.Station(1, power_mw=1000, link=noma.NrLink(51))
    >>> blocks, _ = noma.grant_nr(station, noma.Uplink(np.ones((1, 1, 7, 1)), cqi=[11], buffer_bytes=1000))
    >>> np.flatnonzero(blocks.power_mw[0]).size, blocks.tbs_bits.tolist()
    (2, [8192])
    """

    layers: Any
    power_mw: Any
    precoder: Any
    mcs: Any
    tbs_bits: Any
    harq: Any
    new_data: Any
    rv: Any
    cancels: Any
    dropped: Any


# From the station, what it has heard and its last state (None at first), to what it sends and its next state.
# On the NR link these are `Uplink` and `Blocks`, and without it `Heard` and `Grant`.
Scheduler = Callable[[Station, Any, Any], tuple[Any, Any]]
