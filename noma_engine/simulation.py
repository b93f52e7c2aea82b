"""The Monte Carlo loop: blocks with their own seeds, merged in a fixed order."""

from collections.abc import Sequence
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass
from functools import partial

import numpy as np

from . import checks
from .allocator import warm_allocator
from .chain import sampling
from .chain.random_codebook import MAX_CODEBOOK_BITS, Csi, codebook_error, model_error
from .chain.rate import Links, Moments
from .chain.shortcut.gains import draw_channels
from .checks import Bools, Floats
from .errors import InvalidInput
from .model import Cell, Plan
from .parallel import Progress, in_order

Z95 = 1.959964
_TRUSTED_TRIALS = 1000  # a standard error from fewer trials is too rough to stop on
_TASK_BLOCKS = 32  # blocks that go to an executor together


@dataclass(frozen=True, eq=False)
class Simulation:
    """Ergodic rates in bit/s/Hz. Arrays are per user, with 0 for a user that is not served."""

    rate: Floats  # if every cancellation succeeds, as the paper assumes
    standard_error: Floats
    decodable_rate: Floats  # the most that the user, and all who must cancel its signal, can decode
    decodable_standard_error: Floats
    sum_rate: float
    sum_rate_standard_error: float
    trials: int

    @property
    def sic_fails(self) -> Bools:
        """Per user: its decodable rate is below its rate by more than sampling noise explains."""
        noise = np.hypot(self.standard_error, self.decodable_standard_error)
        return self.rate - self.decodable_rate > 4 * noise


def simulate(
    cell: Cell,
    plan: Plan,
    *,
    trials: int = 20_000,
    seed: int = 0,
    csi: Csi = "rvq",
    precision: float | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Simulation:
    """The ergodic rates of a plan under Rayleigh fading.

    With `precision`, stop before `trials` once the 95% half-width of the sum rate is below it.
    The result depends on the arguments alone, and not on `executor`.
    """
    if precision is not None:
        checks.positive("precision", precision)
    links = Links.of(cell, plan, perfect=csi == "perfect")
    (moments,) = run_blocks([links], trials, seed, csi=csi, precision=precision, executor=executor, progress=progress)
    return summarise(cell, links, moments)


def simulate_stream(cell: Cell, plan: Plan, trials: int, seed: int, stream: int) -> Simulation:
    """As `simulate`, which uses stream 0, on independent draws."""
    links = Links.of(cell, plan, perfect=False)
    return summarise(cell, links, run_blocks([links], trials, seed, stream=stream)[0])


def run_blocks(
    plans: Sequence[Links],
    trials: int,
    seed: int,
    *,
    stream: int = 0,
    csi: Csi = "rvq",
    precision: float | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> list[Moments]:
    """Evaluate plans of one layout on the same draws. Different `stream`s are independent."""
    trials, seed = checks.whole("trials", trials, 2), checks.whole("seed", seed, 0)
    checks.choice("csi", csi, Csi)
    if csi == "codebook" and any(links.bits.max(initial=0) > MAX_CODEBOOK_BITS for links in plans):
        raise InvalidInput("csi", f"codebook searches at most {MAX_CODEBOOK_BITS} bits a user; rvq has the same law")
    layout = plans[0].layout
    size = min(max(2**18 // (layout.users * max(layout.dimensions, layout.users // 4, 1)), 16), 4096)
    blocks = range(-(-trials // size))
    step = _TASK_BLOCKS if executor and csi != "codebook" else 1
    tasks = (
        partial(
            _run_task,
            plans,
            csi,
            seed,
            stream,
            [(b, min(size, trials - b * size)) for b in blocks[i : i + step]],
        )
        for i in blocks[::step]
    )
    totals: list[Moments] = []
    with closing(in_order(tasks, executor)) as results:
        for block in (block for result in results for block in result):
            totals = [total + part for total, part in zip(totals, block, strict=True)] if totals else block
            done = totals[0]
            if progress:
                progress(done.trials / trials)
            if precision and done.trials >= _TRUSTED_TRIALS and Z95 * done.standard_error[-1] < precision:
                break
    return totals


def summarise(cell: Cell, links: Links, moments: Moments) -> Simulation:
    """Per-user rates from the links' moments."""
    mean, error = moments.mean, moments.standard_error
    own = np.arange(links.served)
    rising = np.argsort(mean[:-1], kind="stable")
    users, first = np.unique(links.owner[rising], return_index=True)
    columns = np.zeros((4, cell.users))
    columns[:2, links.owner[own]] = mean[own], error[own]
    columns[2:, users] = mean[rising[first]], error[rising[first]]
    rate, rate_error, decodable, decodable_error = columns
    return Simulation(rate, rate_error, decodable, decodable_error, float(rate.sum()), float(error[-1]), moments.trials)


def _run_task(
    plans: Sequence[Links], csi: Csi, seed: int, stream: int, blocks: list[tuple[int, int]]
) -> list[list[Moments]]:
    warm_allocator()
    return [_run_block(plans, csi, seed, (stream, index), trials) for index, trials in blocks]


def _run_block(plans: Sequence[Links], csi: Csi, seed: int, key: tuple[int, int], trials: int) -> list[Moments]:
    layout, rng = plans[0].layout, sampling.generator(seed, *key)
    channels = draw_channels(rng, layout, trials, perfect=csi == "perfect" and layout.antennas > 1)
    exponentials = sampling.exponential(rng, sum(layout.nulled), trials)

    moments, last = {}, None
    # Plans with like bits follow each other, and only the seats whose bits differ are quantised again.
    for index, links in sorted(enumerate(plans), key=lambda pair: (pair[1].noise.itemsize, pair[1].bits.tolist())):
        if last is None or last.noise.dtype != links.noise.dtype:
            error, seats = np.ones((layout.users, trials), links.noise.dtype), np.arange(links.bits.size)
            gain = channels.silent_gain().astype(error.dtype, copy=False)
        else:
            seats = np.flatnonzero(links.bits != last.bits)
        if csi == "codebook":
            for seat in seats.tolist():
                book = sampling.generator(seed, *key, seat)
                error[seat] = codebook_error(book, layout.antennas, int(links.bits[seat]), trials)
        else:
            error[seats] = model_error(csi, layout.antennas, links.bits[seats], exponentials[seats], error.dtype)
        gain[seats] = channels.own_gain(seats, error[seats])
        moments[index], last = links.moments(error, gain, channels.leak), links
    return [moments[index] for index in range(len(plans))]
