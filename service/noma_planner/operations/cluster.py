"""POST /cluster: the paper's first stage."""

from pydantic import Field

import noma_engine as engine

from ..scenario import advice
from ..scenario.case import Case
from ..scenario.schema import Count
from ..settings import ServiceLimits, require
from .answers import ROWS, Answer, ClusterRow, build_answer
from .base import Operation, Runtime, Seeded
from .limits import check_cell
from .methods import Idle, Method


class ClusterRequest(Seeded):
    cluster_size: Count | None = Field(
        None,
        description="Users in each cluster. From a pool larger than count × size, users are picked at random.",
    )


class ClusterAnswer(Answer):
    users: list[ClusterRow] = Field(description=ROWS)


def check_cost(request: ClusterRequest, limits: ServiceLimits) -> None:
    users = len(request.users)
    if size := request.cluster_size:
        users = min(users, size * (request.cluster_count or (request.antennas - 1) // size + 1))
        if users > (most := limits.max_scheduled_users) >= size:
            cure = f"pick fewer users, with a cluster_count of at most {most // size}"
            require(limits, "max_scheduled_users", "cluster_count", users, cure)
    check_cell(request, limits, users)


def cluster(case: Case, request: ClusterRequest, _: Runtime) -> ClusterAnswer:
    """Sort the users by strength and deal them out to the clusters in turn."""
    labels = engine.cluster_users(
        case.cell,
        request.cluster_count,
        cluster_size=request.cluster_size,
        seed=request.seed,
        beam=request.beam or "random",
    )
    case.notices += advice.about_pool(request.cluster_size, labels)
    if not request.cluster_size:
        case.notices += advice.about_dealt_clusters(labels)
    return build_answer(case, ClusterAnswer, labels)


def _idle(request: ClusterRequest) -> list[Idle]:
    return [] if request.cluster_size else [Idle("option_ignored", "seed", "Only cluster_size picks users at random.")]


METHOD = Method(uses={"beam"}, model="strengths", idle=_idle)
OPERATION = Operation("/cluster", ClusterRequest, ClusterAnswer, cluster, check_cost, method=METHOD)
