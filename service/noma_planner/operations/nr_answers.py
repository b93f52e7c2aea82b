"""What the NR link and file traffic add to an answer: its fields, its warnings and the words of its verdict."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from pydantic import Field

import noma_engine as engine

from ..scenario.advice import Notice, listed, notice
from ..scenario.base import Output

FILE_SCORE = "geometric mean file throughput"  # what a verdict is on, under traffic
_FEW_EACH, _FEW = 3, 30  # files in the counted slots: of a user on average, and of all


class NrUser(Output):
    """A user's figures under one policy. The simple link has none of them."""

    rank: float | None = Field(None, description="On the NR link: the mean layers of its blocks; null if it had none.")
    sinr_db: float | None = Field(
        None, description="On the NR link: the median SINR of its blocks on a layer, in dB; null if it had none."
    )
    file_mbps: float | None = Field(
        None,
        description="With `traffic`: the mean over its files of their size over their time, in Mbit/s. An unfinished "
        "file counts with what has arrived. Null if it had none.",
    )
    files: int | None = Field(None, description="With `traffic`: the number of its files in the counted slots.")


class FileTotals(Output):
    """A policy's figures under `traffic`. Those of files are null if no file came."""

    file_mbps: float | None = Field(None, description="With `traffic`: the mean of the users' `file_mbps`, in Mbit/s.")
    fifth_percentile_file_mbps: float | None = Field(
        None, description="With `traffic`: the 5th percentile of the users' `file_mbps`, covered or not, in Mbit/s."
    )
    geometric_mean_file_mbps: float | None = Field(
        None, description="With `traffic`: the geometric mean of `file_mbps`, in Mbit/s. The verdict is on it."
    )
    delay_ms: float | None = Field(
        None, description="With `traffic`: the mean time from a finished file's arrival to its last bit, in ms."
    )
    utilization: float | None = Field(None, description="On the NR link: the share of the PRBs in use, from 0 to 1.")


def nr_columns(outcome: engine.Outcome) -> dict[str, np.ndarray]:
    """The fields of `NrUser`, each by user."""
    if outcome.throughput_mbps is None or outcome.rank is None or outcome.sinr is None:
        return {}
    served = outcome.rank > 0
    sinr_db = np.round(10 * np.log10(np.where(served, outcome.sinr, 1)), 1)  # the engine's is good to 0.11 dB
    columns = {"rank": _where(served, outcome.rank), "sinr_db": _where(served, sinr_db)}
    if files := outcome.files:
        columns |= {"file_mbps": _where(files.count > 0, files.mbps), "files": files.count}
    return columns


def nr_totals(outcome: engine.Outcome) -> dict[str, Any]:
    """The fields of `FileTotals`."""
    if not (files := outcome.files):
        return {} if outcome.throughput_mbps is None else {"utilization": outcome.utilization}
    mbps = files.mbps[files.count > 0]
    return file_means(mbps) | {
        "geometric_mean_file_mbps": files.geometric_mean if mbps.size else None,
        "delay_ms": files.delay_ms,
        "utilization": outcome.utilization,
    }


def file_means(mbps: np.ndarray) -> dict[str, float | None]:
    """The mean and the 5th percentile of the `file_mbps` of the users that had files."""
    mean, fifth = (float(mbps.mean()), float(np.percentile(mbps, 5))) if mbps.size else (None, None)
    return {"file_mbps": mean, "fifth_percentile_file_mbps": fifth}


def about_files(
    policies: Mapping[str, engine.Outcome], offered: int | None = None, slot_count: int | None = None
) -> Iterator[Notice]:
    """`offered` is the number of users that have a load; by default, all."""
    files = {name: outcome.files for name, outcome in policies.items() if outcome.files}
    if not files:
        return
    count = next(iter(files.values())).count  # all policies get the same files
    total, enough = int(count.sum()), max(_FEW, _FEW_EACH * (offered or count.size))
    if total < enough:
        times = math.ceil(1.5 * enough / max(total, 1))
        longer = f"from {slot_count} to {times * slot_count}" if slot_count else f"to {times} times its value"
        yield notice(
            "few_files",
            f"The counted slots had {total} file{'s' * (total != 1)}, and it takes about {enough} to tell, so the "
            f"files' figures hang on the seed. Raise slot_count {longer}, or make the files smaller.",
        )
    if names := [name for name, each in files.items() if each.overloaded]:
        yield notice(
            "overloaded",
            f"Under {listed(names)}, queues grow without end, so a longer run gives a lower file_mbps and a longer "
            "delay_ms. Lower offered_mbps, for all users or for those whose throughput_mbps falls short of it.",
        )


def link_clauses(link: engine.NrLink | None, traffic: engine.Traffic | None) -> list[str]:
    """What a verdict says that it assumed of them."""
    clauses = [f"an NR link of {link.prb_count} PRBs at {link.subcarrier_khz} kHz"] if link else []
    if traffic:
        clauses.append(f"{np.sum(traffic.offered_mbps):.4g} Mbit/s offered in files of {traffic.file_bytes:,} bytes")
    return clauses


def _where(known: np.ndarray, values: np.ndarray) -> np.ndarray:
    """With None for the others."""
    column = values.astype(object)
    column[~known] = None
    return column
