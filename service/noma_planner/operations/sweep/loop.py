"""The schemes of the closed loop: /run's policies."""

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from typing import Any

import noma_engine as engine
from noma_engine.loop.results import geometric_mean

from ...problems import Problem, engine_errors
from ...scenario.advice import Notice, named, notice
from ...scenario.case import Case
from ..answers import user_rows
from ..looping import RECEIVERS, about_run, assumed, judged_users, loop_of, task, usable_mhz
from ..nr_answers import nr_columns, nr_totals
from ..verdict import score_name
from .drops import DropResult, DropTask, Gain, LoopUsers, misfit
from .request import SweepRequest


class Loop:
    """The request's schemes of this kind. Those of one drop and value run together, on the same fading."""

    def __init__(self, request: SweepRequest) -> None:
        self.request, self.schemes = request, request.loop_schemes
        self._first_runs: dict[int, engine.Ran] = {}  # by drop, where later values reuse their baselines

    def warnings(self, known: list[Notice], cases: Sequence[Case]) -> list[Notice]:
        """Those that hold at every value. A value that cannot run is refused here, before the others have."""
        request, field, tried, faults = self.request, self.request.vary.field, list(map(copy, cases)), {}
        for index, case in enumerate(tried):
            case.notices = list(known)
            try:
                with engine_errors(case.ids):
                    task(case, case.scenario, self.schemes)
                    loop_of(case, case.scenario).reporters(case.cell, 0)
            except Problem as problem:
                faults[index] = problem
        for index, fault in faults.items():
            everywhere = len(faults) == len(cases) and all(error.field != field for error in fault.document.errors)
            raise fault if everywhere else misfit(index, fault)

        warnings = [warning for warning in tried[0].notices if all(warning in case.notices for case in tried)]
        if who := named(cases[0].ids, (getattr(user, field, None) is not None for user in request.users)):
            warnings.append(notice("option_ignored", f"The varied {field} does not reach {who}, with their own."))
        unset = [name for name in RECEIVERS if name not in {*request.model_fields_set, field}]
        if request.link and request.ideal_schemes:
            message = "Only the closed loop is on the NR link, so its rates do not compare with the others'."
            warnings.append(notice("receivers_differ", message))
        elif unset and request.ideal_schemes:
            defaults = " and ".join(f"{name} {RECEIVERS[name]:g}" for name in unset)
            message = f"The closed loop takes {defaults}, where the other schemes take 0. Give both alike to compare."
            warnings.append(notice("receivers_differ", message))
        return warnings

    def job(self, case: Case, index: int, drop: int) -> DropTask:
        """Without pairs nobody cancels, so the baselines run at only the first value of `sic_residual`."""
        reusing = self.request.vary.field == "sic_residual"
        policies = [name for name in self.schemes if name == "noma" or not (reusing and index)]

        def outcomes(ran: engine.Ran) -> dict[str, DropResult]:
            if reusing:
                ran = replace(ran, policies={**self._first_runs.setdefault(drop, ran).policies, **ran.policies})
            return {name: _outcome(case, ran, name) for name in self.schemes}

        return DropTask(task(case, case.scenario, policies), outcomes)


def _outcome(case: Case, ran: engine.Ran, policy: str) -> DropResult:
    request, got, gain = case.scenario, ran.policies[policy], None
    judged, assumption = judged_users(case, ran), assumed(case, request)
    columns = {"covered": ran.covered, "rate": got.rate, "bler": got.bler, "time_share": got.time_share}
    fields: dict[str, Any] = {
        "sum_rate": got.rate.sum(),
        "geometric_mean": geometric_mean(got.rate[judged]),
        "feedback_kbps": ran.feedback_kbps if math.isfinite(ran.feedback_kbps) else None,
        "covered_share": ran.covered.mean(),
    } | nr_totals(got)
    if mhz := usable_mhz(request):
        columns["throughput_mbps"], fields["throughput_mbps"] = mhz * got.rate, mhz * got.rate.sum()
    # Against `single_user` alone, the gain would hold that of several beams.
    paired = policy == "noma" and "mu_mimo" in ran.policies
    if paired and ran.noma_gain is not None:
        gain = Gain(ran.noma_gain, ran.noma_gain_interval, assumption, score_name(got))
    notices = list(about_run(case, request, replace(ran, policies={policy: got})))
    baselines = [other for name, other in ran.policies.items() if paired and name != "noma"]
    users = LoopUsers(judged, got, baselines, assumption)
    fields["users"] = user_rows(case, request.power_dbm, **columns, **nr_columns(got))
    return DropResult(fields, notices, got.rate.tolist(), gain, users)
