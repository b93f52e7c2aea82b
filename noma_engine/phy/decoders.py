"""Which blocks arrive? Each decoder takes the SINRs of `reception`, and gives 1 (ACK), 0 (NACK) or −1 (no block).

A user cancels another's block only if it decodes all of that block.
"""

import math

import numpy as np

from ..checks import Bools, Floats, Ints
from ..compiled import inlined, kernel
from ..nr.tables import Table
from . import decoding
from .reception import OWN, PARTNER, UNCANCELLED

# What a user keeps of a block that failed. The block's luck is drawn once, so that error rates are those after all
# transmissions so far.
SOFT_BUFFER = np.dtype([("information", float), ("coded_bits", float), ("luck", float), ("mcs", np.int64)])

_information, _error_rate = inlined(decoding.information), inlined(decoding.error_rate)


@kernel
def by_threshold(sinr: Floats, layers: Ints, efficiency: Floats, cancels: Ints, gap: float) -> Ints:
    """A block of one layer on the whole band arrives if the mean of log2(1 + SINR/gap) reaches its efficiency."""
    ack, points = np.full(layers.size, -1), sinr.shape[2]
    for user in range(layers.size):
        if layers[user]:
            own, other = 0.0, 0.0
            for point in range(points):
                own += math.log2(1 + sinr[user, OWN, point, 0] / gap) / points
                if cancels[user] >= 0:
                    other += math.log2(1 + sinr[user, PARTNER, point, 0] / gap) / points
            ack[user] = own >= efficiency[user] and (cancels[user] < 0 or other >= efficiency[cancels[user]])
    return ack


@kernel
def by_ldpc(
    sinr: Floats,
    elements: Floats,
    layers: Ints,
    mcs: Ints,
    bits: Ints,
    harq: Ints,
    new_data: Bools,
    cancels: Ints,
    soft: np.ndarray,
    luck: Floats,
    table: Table,
    curves: decoding.Curves,
) -> Ints:
    """A draw at the error rate of `decoding`. Each point stands for so many resource `elements` of a layer.

    `soft` [user, process] holds what was received of each block, and `luck` [user, 2] two uniform numbers.
    """
    ack = np.full(layers.size, -1)
    for user in range(layers.size):
        if layers[user] and new_data[user]:
            held = soft[user, harq[user]]
            held["information"], held["coded_bits"], held["luck"], held["mcs"] = 0, 0, luck[user, 0], mcs[user]
    for user in range(layers.size):
        if not layers[user]:
            continue
        kind, other = OWN, cancels[user]
        if other >= 0:
            first = soft[other, harq[other]]["mcs"]
            information, coded = _received(sinr[user, PARTNER], elements, table.order[first], curves)
            error = _error_rate(curves, information, coded, bits[other], table.order[first], table.code_rate[first])
            kind = UNCANCELLED if luck[user, 1] < error else OWN
        held = soft[user, harq[user]]
        order, rate = table.order[held["mcs"]], table.code_rate[held["mcs"]]
        information, coded = _received(sinr[user, kind], elements, order, curves)
        held["information"] += information
        held["coded_bits"] += coded
        ack[user] = held["luck"] >= _error_rate(
            curves, held["information"], held["coded_bits"], bits[user], order, rate
        )
    return ack


@inlined
def _received(sinr: Floats, elements: Floats, order: int, curves: decoding.Curves) -> tuple[float, float]:
    """The mutual information and the coded bits of one transmission, from its SINRs [point, layer]."""
    information, coded = 0.0, 1e-9
    for point in range(len(sinr)):
        for layer in range(sinr.shape[1]):
            if sinr[point, layer] > 0:
                information += elements[point] * _information(curves, sinr[point, layer], order)
                coded += elements[point] * order
    return information, coded
