"""A sweep's points, in order, from work that may run anywhere."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import product, tee

from noma_engine.parallel import in_order

from ...scenario.case import Case
from ..base import Runtime
from .answer import SweepPoint
from .drops import DropResult, case_at, point_of
from .ideal import Ideal
from .loop import Loop
from .population import Finished, over_the_same_users
from .request import SweepRequest, checked_values


class Sweep:
    """All values are checked before any work starts. `warnings` are those that hold for every point."""

    def __init__(self, case: Case, request: SweepRequest) -> None:
        self.case, self.request, self.values = case, request, checked_values(request)
        self.firsts = [case_at(case, request, index, value) for index, value in enumerate(self.values)]
        self.kinds: list[Ideal | Loop] = [Ideal(case, request)] if request.ideal_schemes else []
        self.kinds += [Loop(request)] if request.loop_schemes else []
        warnings = (warning for kind in self.kinds for warning in kind.warnings(case.notices, self.firsts))
        self.warnings = list({warning.message: warning for warning in warnings}.values())

    def points(self, runtime: Runtime, *, eager: bool) -> Iterator[SweepPoint]:
        """Scheme by scheme. With `eager`, the first come sooner, unless they wait to learn whom the loop covers."""
        found: dict[tuple[str, int], SweepPoint] = {}
        finished = self._finished(runtime, eager)
        if self.request.loop_schemes:
            finished = iter(over_the_same_users(list(finished)))
        for wanted in product(self.request.schemes, range(len(self.values))):
            while wanted not in found:
                scheme, index, outcomes = next(finished)
                found[scheme, index] = point_of(self.request, scheme, self.values[index], outcomes)
            yield found[wanted]

    def _finished(self, runtime: Runtime, eager: bool) -> Iterator[Finished]:
        def tell(done: int, share: float) -> None:
            if runtime.progress:
                runtime.progress((done + share) / len(self.kinds))

        for done, kind in enumerate(self.kinds):
            part = Runtime(runtime.executor, partial(tell, done))
            if isinstance(kind, Ideal) and self.request.drops == 1:
                for scheme, index, outcome in kind.at_once(self.firsts, eager=eager, **vars(part)):
                    yield scheme, index, [self._warned(outcome, self.firsts[index])]
            else:
                yield from self._by_drop(kind, part)

    def _by_drop(self, kind: Ideal | Loop, runtime: Runtime) -> Iterator[Finished]:
        """A task for each value and drop. Their order, and not their timing, fixes every sum."""
        drops, places = self.request.drops, product(range(len(self.values)), range(self.request.drops))
        cases = (
            (index, drop, case_at(self.case, self.request, index, self.values[index], drop)) for index, drop in places
        )
        sent, awaited = tee((index, case, kind.job(case, index, drop)) for index, drop, case in cases)
        outcomes: list[dict[str, DropResult]] = []
        with closing(in_order((job.task for *_, job in sent), runtime.executor)) as results:
            for done, ((index, case, job), result) in enumerate(zip(awaited, results, strict=True), 1):
                outcomes.append({name: self._warned(found, case) for name, found in job.outcomes(result).items()})
                if runtime.progress:
                    runtime.progress(done / (len(self.values) * drops))
                if len(outcomes) == drops:
                    yield from ((scheme, index, [drop[scheme] for drop in outcomes]) for scheme in kind.schemes)
                    outcomes = []

    def _warned(self, outcome: DropResult, case: Case) -> DropResult:
        """With what is doubtful about its value or its drop alone."""
        own = [warning for warning in case.notices if warning not in self.warnings]
        return replace(outcome, notices=outcome.notices + own)
