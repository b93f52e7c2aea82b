"""Make the tables that `noma_engine/phy/decoding.py` reads. It takes about four minutes on one core.

    pip install --no-deps sionna
    python -m benchmarks.decoding_tables

`information.csv` is the mutual information of NR's constellations, by quadrature. `ldpc.csv` is fitted to a simulation
of NR's LDPC codes on a Gaussian channel: the rate matching and interleaving of TS 38.212 section 5.4.2, exact
demapping, and 20 flooding iterations of belief propagation. Sionna is not run. It only supplies the base graphs,
tables 5.3.2-2 and 5.3.2-3 of TS 38.212, as files.
"""

import csv
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numba
import numpy as np
from scipy.optimize import minimize
from scipy.special import log_ndtr

from noma_engine.nr.tables import TABLES
from noma_engine.phy import decoding

FOLDER = Path(decoding.__file__).parent
ORDERS = (2, 4, 6, 8)
ITERATIONS = 20
BATCHES = (400, 200, 100, 100)  # for a row of ldpc.csv, by its transmissions
WIDTH = 384  # short blocks are decoded side by side, up to this many copies of the base graph
LIFTINGS = sorted((a << j, n) for n, a in enumerate((2, 3, 5, 7, 9, 11, 13, 15)) for j in range(8) if a << j <= 384)
STARTS = {1: (0, 33, 56, 17), 2: (0, 25, 43, 13)}  # of redundancy versions 0, 2, 3 and 1, in table 5.4.2.1-2


@cache
def constellation(order):
    """One axis of Gray-mapped QAM with unit power (TS 38.211 section 5.1): amplitude [point] and label [point, bit]."""
    depth = order // 2
    labels = np.arange(2**depth)[:, None] >> np.arange(depth) & 1
    amplitudes = np.cumprod(1 - 2 * labels, axis=1) @ 2.0 ** np.arange(depth)[::-1]
    return amplitudes / np.sqrt(2 * np.mean(amplitudes**2)), labels


def odds(order, sent, noise, sinr):
    """The likelihood of each bit's true value over that of the other, [..., bit], given standard normal `noise`."""
    amplitudes, labels = constellation(order)
    distance = (amplitudes[sent][..., None] - amplitudes) * np.sqrt(2 * sinr)[..., None] + noise[..., None]
    likelihood = np.exp(-np.minimum(distance**2 / 2, 80))
    return ((likelihood @ (1 - labels)) / (likelihood @ labels)) ** (1.0 - 2 * labels[sent])


def information_table():
    """I = order − Σ_bits E log2(1 + 1 / odds), in bits a symbol, as [order, step]."""
    noise = np.linspace(-8, 8, 321)
    weights = np.exp(-(noise**2) / 2) / np.exp(-(noise**2) / 2).sum()

    def information(order, sinr):
        sent = np.arange(2 ** (order // 2))[:, None]
        return order - 2 * np.log2(1 + 1 / odds(order, sent, noise, sinr)).sum(-1).mean(0) @ weights

    steps = np.arange(1, decoding.STEPS)
    return np.array([[0, *(information(q, sinr) for sinr in decoding.sinr_at(steps, q)), q] for q in ORDERS])


@cache
def base_graph(graph):
    """Each edge's row and column, and its shift for each set of lifting sizes."""
    file = Path(find_spec("sionna").origin).parent / f"phy/fec/ldpc/codes/5G_bg{graph}.csv"
    lines = list(csv.reader(file.read_text().splitlines()[2:], delimiter=";"))
    edges = np.array([[int(cell or 0) for cell in line] for line in lines])
    return np.maximum.accumulate(edges[:, 0]), edges[:, 1], edges[:, 2:]


@numba.njit(fastmath=True, error_model="numpy")
def propagate(channel, bounds, columns, shifts):
    """Each bit's odds after decoding, [column, copy]. With odds r in place of LLRs, tanh(LLR / 2) = (r − 1) / (r + 1).

    Edges `bounds[n]` to `bounds[n + 1]` meet in a check. Rows hold their copies twice, so that a shift is a slice.
    """
    width = channel.shape[1]
    messages, belief = np.ones((len(columns), width)), np.concatenate((channel, channel), axis=1)
    tanh, before = np.empty((19, width)), np.ones((20, width))
    for _ in range(ITERATIONS):
        heard = np.ones_like(belief)
        for check in range(len(bounds) - 1):
            first, degree = bounds[check], bounds[check + 1] - bounds[check]
            for n in range(degree):
                bit, message = belief[columns[first + n], shifts[first + n] :], messages[first + n]
                own, product, extended = tanh[n], before[n], before[n + 1]
                for z in range(width):
                    own[z] = (bit[z] - message[z]) / (bit[z] + message[z])
                    extended[z] = product[z] * own[z]
            after = np.full(width, 1 - 1e-8)  # keeps the odds finite
            for n in range(degree - 1, -1, -1):
                bit, message = heard[columns[first + n], shifts[first + n] :], messages[first + n]
                own, product = tanh[n], before[n]
                for z in range(width):
                    others = product[z] * after[z]
                    after[z] *= own[z]
                    message[z] = (1 + others) / (1 - others)
                    bit[z] *= message[z]
        for column in range(len(channel)):
            for z in range(width):
                total = channel[column, z] * heard[column, z] * heard[column, width + z]
                belief[column, z] = belief[column, width + z] = total
    return belief[:, :width]


def lifting(graph, size):
    """The lifting size and its set for a code block of `size` bits with its CRC (section 5.2.2)."""
    used = 22 if graph == 1 else 10 if size > 640 else 9 if size > 560 else 8 if size > 192 else 6
    return next(pair for pair in LIFTINGS if used * pair[0] >= size)


def failures(rng, graph, size, order, symbols, sinr):
    """Whether each block fails, for `sinr[block, transmission]`.

    Scrambling makes every codeword alike, so the symbols are random and the decoder looks for the all-zero word.
    """
    (z, lifting_set), blocks = lifting(graph, size), len(sinr)
    rows, columns, shifts = base_graph(graph)
    place = np.arange((columns.max() + 1) * z)
    filler = (place >= size) & (place < (22 if graph == 1 else 10) * z)
    ring = place[(place >= 2 * z) & ~filler]
    llr = np.zeros((blocks, len(place))) + 100 * filler
    for start, level in zip(STARTS[graph], sinr.T, strict=False):
        sent = rng.integers(2 ** (order // 2), size=(blocks, 2 * symbols))
        heard = np.log(odds(order, sent, rng.standard_normal(sent.shape), level[:, None]))
        heard = heard.transpose(0, 2, 1).reshape(blocks, -1)  # the first coded bits get the safest places in a symbol
        taken = np.roll(ring, -np.searchsorted(ring, (start + 2) * z))
        for lap in np.split(heard, range(len(ring), heard.shape[1], len(ring)), axis=1):
            llr[:, taken[: lap.shape[1]]] += lap
    channel = np.exp(llr.clip(-60, 60)).T.reshape(-1, z * blocks).copy()
    unsent = (np.bincount(columns) == 1) & (channel == 1).all(axis=1)
    kept = ~np.isin(rows, rows[unsent[columns]])  # a check whose own parity bits were not sent says nothing
    bounds = np.flatnonzero(np.diff(rows[kept], prepend=-1, append=99))
    belief = propagate(channel, bounds, columns[kept], shifts[kept, lifting_set] % z * blocks)
    return (belief.reshape(-1, blocks)[:size] <= 1).any(axis=0)


def sizes_of(graph, code_rate):
    """The least and the most bits, with the CRC, of the code blocks that use a base graph (section 7.2.2)."""
    if graph == 2:
        return 40, 3840 if code_rate <= 0.67 else 308
    return 3864 if code_rate <= 0.67 else 309, 8448


def trials(table, graph, order, code_rate, transmissions):
    """Blocks of growing size, at SINRs that follow the point where three in ten fail: size, margin and failure."""
    rng = np.random.default_rng([graph, order, round(2048 * code_rate), transmissions])
    least, most = sizes_of(graph, code_rate)
    centre, found = 0.2, []
    for size in np.r_[[least] * 20, np.geomspace(least, most, BATCHES[transmissions - 1])].round().astype(int):
        symbols, width = int(np.ceil(size / code_rate / order)), 1.5 / np.sqrt(size)
        margin = centre + width * rng.standard_normal(WIDTH // lifting(graph, size)[0])
        share = 1 - (1 - size / (transmissions * symbols * order)) ** np.exp(margin)
        sinr = decoding.even_sinr(table, order * np.minimum(share, 1 - 1e-6), order)
        failed = failures(rng, graph, size, order, symbols, np.tile(sinr[:, None], transmissions))
        centre += width * (failed.mean() - 0.3)
        found.append([np.full(len(margin), size), margin, failed])
    return np.concatenate(found[20:], axis=1)


def fit(size, margin, failed):
    """The likeliest gap, shift and spread of P(failure) = Q(√size (margin − gap − shift / size^(2/3)) / spread)."""
    terms = np.sqrt(size) * np.array([margin, -np.ones_like(size), -(size ** (-2 / 3))]) * (1 - 2 * failed)
    # Weighted by size, or the many short blocks would decide.
    slope, gap, shift = minimize(lambda w: -np.average(log_ndtr(w @ terms), weights=size), [0.5, 0.1, 0], tol=1e-7).x
    return gap / slope, shift / slope, 1 / slope


def main():
    table = information_table()
    note = "Made by benchmarks/decoding_tables.py\n"
    np.savetxt(FOLDER / "information.csv", table.T, "%.6f", ",", header=note + "QPSK,16-QAM,64-QAM,256-QAM")
    schemes = {
        (int(order), efficiency / order)
        for t in TABLES.values()
        for order, efficiency in zip([*t.order, *t.cqi_order[1:]], [*t.efficiency, *t.cqi_efficiency[1:]], strict=True)
    }
    rows = []
    for order, code_rate in sorted(schemes):
        for graph in (1, 2) if code_rate > 0.25 else (2,):
            for transmissions in range(1, decoding.TRANSMISSIONS + 1):
                constants = fit(*trials(table, graph, order, code_rate, transmissions))
                rows.append([order, 1024 * code_rate, graph, transmissions, *constants])
                print(*np.round(rows[-1], 3), flush=True)
    header = note + "order,code rate in 1024ths,base graph,transmissions,gap,shift,spread"
    np.savetxt(FOLDER / "ldpc.csv", rows, "%d,%g,%d,%d,%.4f,%.3f,%.3f", header=header)


if __name__ == "__main__":
    main()
