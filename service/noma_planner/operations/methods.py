"""What an operation declares that it does with a scenario's fields. The warnings about them follow from that."""

from collections.abc import Callable, Iterable, Sequence
from collections.abc import Set as AbstractSet
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from noma_engine.link.beam import Beam
from noma_engine.link.report import NR_CSI

# The fields that only some methods use. `min_rate` stands for `min_throughput_mbps` too.
Special = Literal["slots", "pmi", "min_rate", "weight", "beam", "regularization", "max_cluster_size", "max_user_bits"]


class Idle(NamedTuple):
    """Fields that have no effect on a request, if it gives them."""

    code: str
    fields: str  # separated by spaces; a user's begin with a dot
    reason: str


@dataclass(frozen=True, kw_only=True)
class Method:
    """One way to work on a scenario. A request is warned of each field that it gives and its method does not use."""

    uses: AbstractSet[Special] = frozenset()
    model: Literal["whole", "strengths", "bounds", "reports"] = "whole"  # how much of the cell's model counts
    keeps: int = 0  # so many stages of a given plan: its clusters, powers and bits
    fills: int = 0  # so many stages are the paper's if they are not given, though nobody asked for them by name
    ideal: bool = True  # it has results under ideal feedback
    loop: bool = False  # it has results from the closed loop
    silent_on_sic: bool = False  # its rates depend on `sic_residual`, and may come with no verdict that names it
    idle: Callable[[Any], Iterable[Idle]] = lambda _: ()  # its own options that a request has no use for

    @property
    def papers(self) -> bool:
        """Whether it is one of the paper's stages, or its analysis."""
        return self.model in ("strengths", "bounds")

    def replays(self, request: Any) -> bool:
        """Whether it works on a given schedule."""
        return "slots" in self.uses and bool(request.slots)

    def given_reports(self, request: Any) -> bool:
        return "pmi" in self.uses and any(user.pmi for user in request.users)

    def default_beam(self, request: Any) -> Beam:
        """The beam of a given plan or schedule that names none. The paper's would not point along a given PMI."""
        return "regularized" if self.replays(request) or self.given_reports(request) else "random"

    def uses_nr(self, request: Any) -> bool:
        """Whether any report comes from NR's codebooks."""
        reports = (loop_reports(request) if self.loop else set()) | ({request.csi} if self.ideal else set())
        return any(name in NR_CSI or name.startswith(("type", "etype")) for name in reports)


def side_by_side(methods: Sequence[Method]) -> Method:
    """Several methods that take the whole model, as in a sweep. A field counts if any of them uses it."""
    return Method(
        uses={name for method in methods for name in method.uses},
        keeps=max(method.keeps for method in methods),
        ideal=any(method.ideal for method in methods),
        loop=any(method.loop for method in methods),
        silent_on_sic=any(method.silent_on_sic for method in methods),
    )


def varied(request: Any) -> str | None:
    """The field that a sweep varies."""
    return request.vary.field if hasattr(request, "vary") else None


def loop_reports(request: Any) -> set[str]:
    """What the users report in the closed loop: the names of formats, or else `csi`."""
    common = request.vary.values if varied(request) == "report" else [request.report or request.csi]
    return {user.report or name for user in request.users for name in common}
