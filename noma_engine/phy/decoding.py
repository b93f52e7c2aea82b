"""Whether a block decodes: a mutual-information model of NR's LDPC codes, with incremental redundancy.

A receiver adds up the information of the block's symbols, over all its transmissions. With i that information for each
coded bit sent, r the block's own bits for each, and k the bits of a code block, a code block fails with the chance

    Q(√k (margin − gap − shift / k^(2/3)) / spread),    margin = ln(ln(1 − i) / ln(1 − r)).

−ln(1 − i) grows nearly as the SNR of a binary channel that carries i, so the margin is about the log of the SNR over
Shannon's limit. The powers of k are those of the scaling law of iterative decoding. `benchmarks/decoding_tables.py`
measures gap, shift and spread for each MCS, base graph and number of transmissions, repeated bits included.

Kernels inline `information` and `error_rate`, so those two call no other function of ours.
"""

import math
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from ..checks import Floats, Ints, whole
from ..errors import InvalidInput
from ..nr.tables import TABLES

STEPS = 512  # of the information table, even in sinr / (sinr + 2^order / 8), which takes no logarithm to find
TRANSMISSIONS = 4  # that were measured: redundancy versions 0, 2, 3 and 1
HIGHEST_RATE = 0.95  # above it a handset need not decode (TS 38.214 section 5.1.3), and the code hardly can
_RATE_STEPS = 128
_TYPICAL_BITS = 4000


class Curves(NamedTuple):
    """The model's tables, read-only."""

    information: Floats  # [order // 2 − 1, step] bits a symbol
    scheme: Ints  # [order // 2 − 1, code rate in 128ths] the nearest modulation and code rate that was measured
    code: Floats  # [scheme, base graph − 1, transmissions − 1, (gap, shift, spread)]


@cache
def curves() -> Curves:
    folder = Path(__file__).parent
    rows = np.loadtxt(folder / "ldpc.csv", delimiter=",")
    schemes, scheme = np.unique(rows[:, :2], axis=0, return_inverse=True)
    code = np.empty((len(schemes), 2, TRANSMISSIONS, 3))
    for n in range(len(schemes)):
        code[n] = rows[scheme.ravel() == n, 4:].reshape(-1, TRANSMISSIONS, 3)  # low rates have only one base graph
    order, rate = np.ogrid[2:9:2, : _RATE_STEPS + 1]
    distance = abs(order[..., None] - schemes[:, 0]) + abs(rate[..., None] / _RATE_STEPS - schemes[:, 1] / 1024)
    tables = Curves(np.loadtxt(folder / "information.csv", delimiter=",").T.copy(), distance.argmin(axis=-1), code)
    for table in tables:
        table.flags.writeable = False
    return tables


def information(curves: Curves, sinr: float, order: int) -> float:
    """The bits that a symbol of Gray-mapped QAM carries to a decoder of its separate bits (the BICM capacity)."""
    knee = (1 << order) / 8
    place = STEPS - STEPS * knee / (sinr + knee) if sinr > 0 else 0.0
    step, row = min(int(place), STEPS - 1), order // 2 - 1
    below = curves.information[row, step]
    return below + (place - step) * (curves.information[row, step + 1] - below)


def error_rate(curves: Curves, information: float, coded_bits: float, bits: int, order: int, code_rate: float) -> float:
    """The chance that a transport block of `bits` fails, which it does if any of its code blocks does.

    `information` and `coded_bits` are sums over all its transmissions; `order` and `code_rate` are the first one's.
    """
    # The base graph, CRCs and segmentation, by TS 38.212 sections 7.2.1 to 7.2.3
    second_graph = bits <= 292 or (bits <= 3824 and code_rate <= 0.67) or code_rate <= 0.25
    largest = 3840 if second_graph else 8448
    total = bits + (24 if bits > 3824 else 16)
    code_blocks = 1 if total <= largest else math.ceil(total / (largest - 24))
    total += 24 * code_blocks if code_blocks > 1 else 0
    if total > HIGHEST_RATE * coded_bits or information <= 1e-9 * coded_bits:
        return 1.0
    k = total / code_blocks
    margin = math.log(math.log(max(1 - information / coded_bits, 1e-300)) / math.log1p(-total / coded_bits))

    # A retransmission may be shorter or longer than the first transmission, and so count as part of one.
    scheme, graph = curves.scheme[order // 2 - 1, int(code_rate * _RATE_STEPS + 0.5)], int(second_graph)
    repeats = min(max(coded_bits * code_rate / total, 1.0), TRANSMISSIONS) - 1
    fewer, deviations = min(int(repeats), TRANSMISSIONS - 2), 0.0
    for n in range(fewer, fewer + 2):
        needed = curves.code[scheme, graph, n, 0] + curves.code[scheme, graph, n, 1] * k ** (-2 / 3)
        deviations += (1 - abs(repeats - n)) * math.sqrt(k) * (margin - needed) / curves.code[scheme, graph, n, 2]
    return 1 - (1 - math.erfc(deviations / math.sqrt(2)) / 2) ** float(code_blocks)


def sinr_at(step: Floats, order: int) -> Floats:
    """The SINR at a place in the information table."""
    return 2**order / 8 * step / (STEPS - step)


def even_sinr(table: Floats, carried: Floats, order: int) -> Floats:
    """The inverse of `information`: the SINR at which a symbol carries so many bits."""
    return sinr_at(np.interp(carried, table[order // 2 - 1], np.arange(STEPS + 1)), order)


def needed_sinr(order: ArrayLike, code_rate: ArrayLike, bler: ArrayLike = 0.1) -> Floats:
    """The even SINR at which a first transmission of 4,000 bits fails with the chance `bler`; 0 for a code rate of 0.

    The arguments broadcast.
    """
    order, code_rate, bler = np.broadcast_arrays(order, code_rate, bler)
    tables, second_graph = curves(), code_rate <= 0.25
    code_blocks = 1 + second_graph
    k = (_TYPICAL_BITS + 24 + 48 * second_graph) / code_blocks
    scheme = tables.scheme[order // 2 - 1, (code_rate * _RATE_STEPS + 0.5).astype(int)]
    gap, shift, spread = np.moveaxis(tables.code[scheme, second_graph.astype(int), 0], -1, 0)
    margin = gap + shift * k ** (-2 / 3) + spread * ndtri((1 - bler) ** (1 / code_blocks)) / np.sqrt(k)
    carried = order * (1 - (1 - code_rate) ** np.exp(margin))
    sinr = np.zeros(order.shape)
    for each in np.unique(order):
        sinr[order == each] = even_sinr(tables.information, carried[order == each], each)
    return sinr


def block_error_rate(sinr: ArrayLike, mcs: int, bits: int) -> float:
    """Give the chance that an NR transport block is still undecoded after the given transmissions.

    This is the decoder of the NR link: a mutual-information model of NR's LDPC codes, with incremental redundancy,
    for 20 iterations of belief propagation and a known channel. Each transmission has the MCS's code rate, counting
    the block's CRC. The model does not ask which transmission brought the information, so it is hopeful where the
    first was far weaker than the second: by about 1 dB if 10 dB weaker, and by far more if it was not heard at all.

    Parameters
    ----------
    sinr : array_like, shape (transmissions, elements)
        SINRs as ratios, not in dB. The block's symbols are spread evenly over a row's elements, so one element
        stands for a flat channel, and a few for as many subbands or layers.
    mcs : int
        The modulation and coding scheme, 0 to 27 in the 256-QAM table (TS 38.214 table 5.1.3.1-2).
    bits : int
        The size of the transport block without its CRC, at least 24.

    Returns
    -------
    float
        The block error rate (BLER), from 0 to 1.

    Raises
    ------
    InvalidInput
        If an argument has the wrong shape or is out of range.

    Examples
    --------
    A block that is lost on two subbands at 10 and 13 dB gets through when it is sent again.

    >>> import noma_engine as noma
    >>> round(noma.block_error_rate([[10, 20]], mcs=15, bits=8000), 3)
    1.0
    >>> round(noma.block_error_rate([[10, 20], [10, 20]], mcs=15, bits=8000), 3)
    0.0
    """
    table, tables = TABLES["qam256"], curves()
    mcs, bits, rows = whole("mcs", mcs, 0), whole("bits", bits, 24), _checked(sinr)
    if mcs >= len(table.order):
        raise InvalidInput("mcs", f"must be from 0 to 27, not {mcs}; for a retransmission, give the first one's MCS")
    order, code_rate = int(table.order[mcs]), float(table.code_rate[mcs])
    steps = STEPS - STEPS / (1 + rows / (2**order / 8))
    share = np.interp(steps, np.arange(STEPS + 1), tables.information[order // 2 - 1]).mean() / order
    coded_bits = len(rows) * (bits + (24 if bits > 3824 else 16)) / code_rate
    return float(error_rate(tables, share * coded_bits, coded_bits, bits, order, code_rate))


def _checked(sinr: ArrayLike) -> Floats:
    try:
        rows = np.asarray(sinr).astype(np.float64, casting="same_kind")
    except (TypeError, ValueError):
        raise InvalidInput("sinr", "must be an array of real numbers, with rows of equal length") from None
    if rows.ndim != 2 or not rows.size:
        raise InvalidInput("sinr", f"must be transmission × element, such as [[10, 20]]; its shape is {rows.shape}")
    if not (np.isfinite(rows) & (rows >= 0)).all():
        raise InvalidInput("sinr", "must hold finite ratios, none below 0; from decibels, take 10 ** (sinr_db / 10)")
    return rows
