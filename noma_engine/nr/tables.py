"""The MCS and CQI tables of 3GPP TS 38.214. An efficiency is the modulation order times the code rate, in bit/s/Hz."""

from typing import NamedTuple

import numpy as np

from ..checks import Floats, Ints


class Table(NamedTuple):
    """An MCS table with its CQI table. The arrays are read-only."""

    order: Ints  # [mcs] coded bits in a symbol
    code_rate: Floats  # [mcs]
    efficiency: Floats  # [mcs]; in the 64-QAM table, MCS 17 has a little less than MCS 16
    cqi_efficiency: Floats  # [16]; CQI 0 is out of range, and has 0
    cqi_order: Ints  # [16]
    retransmission_mcs: Ints  # [order // 2] the MCS that gives only that modulation; -1 where there is none


def _columns(rates: list[list[float]]) -> tuple[Ints, Floats]:
    """Orders and code rates, from the rates of QPSK and of 16-, 64- and 256-QAM in 1024ths."""
    return np.repeat(2 * np.arange(1, len(rates) + 1), [len(row) for row in rates]), np.concatenate(rates) / 1024


def _table(mcs: list[list[float]], cqi: list[list[float]]) -> Table:
    (order, code_rate), (cqi_order, cqi_rate) = _columns(mcs), _columns(cqi)
    reserved = np.array([-1, *range(len(order), 32)])
    table = Table(order, code_rate, order * code_rate, cqi_order * cqi_rate, cqi_order, reserved)
    for column in table:
        column.flags.writeable = False
    return table


TABLES = {
    "qam256": _table(  # tables 5.1.3.1-2 and 5.2.2.1-3
        mcs=[
            [120, 193, 308, 449, 602],
            [378, 434, 490, 553, 616, 658],
            [466, 517, 567, 616, 666, 719, 772, 822, 873],
            [682.5, 711, 754, 797, 841, 885, 916.5, 948],
        ],
        cqi=[[0, 78, 193, 449], [378, 490, 616], [466, 567, 666, 772, 873], [711, 797, 885, 948]],
    ),
    "qam64": _table(  # tables 5.1.3.1-1 and 5.2.2.1-2
        mcs=[
            [120, 157, 193, 251, 308, 379, 449, 526, 602, 679],
            [340, 378, 434, 490, 553, 616, 658],
            [438, 466, 517, 567, 616, 666, 719, 772, 822, 873, 910, 948],
        ],
        cqi=[[0, 78, 120, 193, 308, 449, 602], [378, 490, 616], [466, 567, 666, 772, 873, 948]],
    ),
}
MCS_EFFICIENCY = TABLES["qam256"].efficiency
CQI_EFFICIENCY = TABLES["qam256"].cqi_efficiency

LEAST_CQI = 2  # a lower one does not reach MCS 0
CQI_BITS = 4
