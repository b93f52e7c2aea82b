"""The Monte Carlo loop: blocks with their own seeds, merged in a fixed order."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from itertools import islice

from .. import checks
from ..errors import InvalidInput
from ..heap import warm_allocator
from ..parallel import Progress, in_order
from .results import Moments

Z95 = 1.959964
_TRUSTED_TRIALS = 1000  # a standard error from fewer trials is too rough to stop on
_TASK_BLOCKS = 32  # blocks that go to an executor together

Block = Callable[[tuple[int, int, int], range], list[Moments]]  # from (seed, stream, number) and the trials' numbers


@dataclass(frozen=True)
class Run:
    """How long to simulate, on which draws, and where. Different `stream`s are independent."""

    trials: int
    seed: int
    stream: int = 0
    precision: float | None = None  # stop once the 95% half-width of the last row is below this
    executor: Executor | None = None
    progress: Progress | None = None

    def __post_init__(self) -> None:
        vars(self).update(trials=checks.whole("trials", self.trials, 2), seed=checks.whole("seed", self.seed, 0))
        checks.progress(self.progress)
        if self.executor is not None and not hasattr(self.executor, "submit"):
            raise InvalidInput("executor", f"must be a concurrent.futures executor, not {type(self.executor).__name__}")
        if self.precision is not None:
            checks.positive("precision", self.precision)

    def merged(
        self, block: Block, size: int, trials: int, samples: int | None = None, *, slow: bool = False
    ) -> list[Moments]:
        """The blocks' moments over so many trials. A run over channel `samples` ends only with a whole pass."""
        blocks, step = enumerate(_spans(trials, size, samples)), _TASK_BLOCKS if self.executor and not slow else 1
        batches = iter(lambda: list(islice(blocks, step)), [])
        tasks = (partial(_run, block, self.seed, self.stream, batch) for batch in batches)
        totals: list[Moments] = []
        with closing(in_order(tasks, self.executor)) as results:
            for parts in (parts for result in results for parts in result):
                totals = [total + part for total, part in zip(totals, parts, strict=True)] if totals else parts
                if self.progress:
                    self.progress(totals[-1].trials / trials)
                if self._precise(totals[-1], samples):
                    break
        return totals

    def _precise(self, done: Moments, samples: int | None) -> bool:
        if not self.precision or done.trials < _TRUSTED_TRIALS or done.trials % (samples or 1):
            return False
        return bool(Z95 * done.standard_error(samples)[-1] < self.precision)


def _spans(trials: int, size: int, samples: int | None) -> Iterator[range]:
    """Blocks of at most `size` trials: whole passes over the samples, or parts of one."""
    stretch = samples * max(size // samples, 1) if samples else trials
    for start in range(0, trials, stretch):
        end = min(start + stretch, trials)
        yield from (range(first, min(first + size, end)) for first in range(start, end, size))


def _run(block: Block, seed: int, stream: int, blocks: list[tuple[int, range]]) -> list[list[Moments]]:
    warm_allocator()
    return [block((seed, stream, number), trials) for number, trials in blocks]
