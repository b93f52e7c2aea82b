"""The statistics of a path: 3GPP TR 38.901 V16.1, tables 7.5-2, 7.5-4 and 7.5-6 to 7.5-9.

A path is in line of sight (LOS), out of it (NLOS), or from outdoors to indoors (O2I). Its large-scale parameters are
its shadow fading (SF), Rician factor (K), delay spread (DS), and its spreads in azimuth and zenith at the site and at
the user (ASD, ASA, ZSD, ZSA).
"""

from math import log10
from typing import Literal, NamedTuple

import numpy as np

from ..checks import Bools, Floats

Model = Literal["uma", "umi", "rma"]
LOS, NLOS, O2I = CONDITIONS = range(3)
PARAMETERS = ("SF", "K", "DS", "ASD", "ASA", "ZSD", "ZSA")

Normal = tuple[float, float]  # a mean and a standard deviation


class Table(NamedTuple):
    """One column of table 7.5-6. The laws of the spreads are of log10 of seconds or degrees."""

    ds: Normal
    asd: Normal
    asa: Normal
    zsa: Normal
    shadowing_db: float
    k_db: Normal
    xpr_db: Normal  # the cross-polarisation ratio
    clusters: int
    delay_scaling: float  # r_τ
    cluster_shadowing_db: float  # ζ
    cluster_ds_ns: float
    cluster_spread_deg: tuple[float, float, float]  # c_ASD, c_ASA, c_ZSA
    distance_m: tuple[float, ...]  # over which each of PARAMETERS decorrelates
    cross_correlation: str  # those that are not 0

    def correlation(self) -> Floats:
        """The matrix of cross-correlations, in the order of PARAMETERS."""
        matrix = np.eye(len(PARAMETERS))
        for first, second, value in map(str.split, self.cross_correlation.split(",")):
            i, j = PARAMETERS.index(first), PARAMETERS.index(second)
            matrix[i, j] = matrix[j, i] = float(value)
        return matrix


# By the number of clusters: C_φ of table 7.5-2, and C_θ of table 7.5-4.
ANGLE_SCALING = {10: (1.090, 0.957), 11: (1.123, 1.031), 12: (1.146, 1.104), 19: (1.273, 1.184), 20: (1.289, 1.178)}

_NO_K = (0, 0)

# fmt: off
_URBAN_O2I = Table(
    ds=(-6.62, 0.32), asd=(1.25, 0.42), asa=(1.76, 0.16), zsa=(1.01, 0.43),
    shadowing_db=7, k_db=_NO_K, xpr_db=(9, 5), clusters=12, delay_scaling=2.2, cluster_shadowing_db=4,
    cluster_ds_ns=11, cluster_spread_deg=(5, 8, 3), distance_m=(7, 1, 10, 11, 17, 25, 25),
    cross_correlation="ASD DS 0.4, ASA DS 0.4, ASD SF 0.2, DS SF -0.5, ZSD DS -0.6, ZSA DS -0.2, ZSD ASD -0.2,"
    "ZSA ASA 0.5, ZSD ZSA 0.5",
)


def _uma(carrier_ghz: float) -> tuple[Table, Table, Table]:
    f = log10(max(carrier_ghz, 6))
    cluster_ds_ns = max(0.25, 6.5622 - 3.4084 * f)
    los = Table(
        ds=(-6.955 - 0.0963 * f, 0.66), asd=(1.06 + 0.1114 * f, 0.28), asa=(1.81, 0.20), zsa=(0.95, 0.16),
        shadowing_db=4, k_db=(9, 3.5), xpr_db=(8, 4), clusters=12, delay_scaling=2.5, cluster_shadowing_db=3,
        cluster_ds_ns=cluster_ds_ns, cluster_spread_deg=(5, 11, 7), distance_m=(37, 12, 30, 18, 15, 15, 15),
        cross_correlation="ASD DS 0.4, ASA DS 0.8, ASA SF -0.5, ASD SF -0.5, DS SF -0.4, ASA K -0.2, DS K -0.4,"
        "ZSA SF -0.8, ZSD DS -0.2, ZSD ASD 0.5, ZSD ASA -0.3, ZSA ASA 0.4",
    )
    nlos = Table(
        ds=(-6.28 - 0.204 * f, 0.39), asd=(1.5 - 0.1144 * f, 0.28),
        asa=(2.08 - 0.27 * f, 0.11), zsa=(1.512 - 0.3236 * f, 0.16),
        shadowing_db=6, k_db=_NO_K, xpr_db=(7, 3), clusters=20, delay_scaling=2.3, cluster_shadowing_db=3,
        cluster_ds_ns=cluster_ds_ns, cluster_spread_deg=(2, 15, 7), distance_m=(50, 1, 40, 50, 50, 50, 50),
        cross_correlation="ASD DS 0.4, ASA DS 0.6, ASD SF -0.6, DS SF -0.4, ASD ASA 0.4, ZSA SF -0.4, ZSD DS -0.5,"
        "ZSD ASD 0.5, ZSA ASD -0.1",
    )
    return los, nlos, _URBAN_O2I


def _umi(carrier_ghz: float) -> tuple[Table, Table, Table]:
    f = log10(1 + max(carrier_ghz, 2))
    los = Table(
        ds=(-7.14 - 0.24 * f, 0.38), asd=(1.21 - 0.05 * f, 0.41),
        asa=(1.73 - 0.08 * f, 0.28 + 0.014 * f), zsa=(0.73 - 0.1 * f, 0.34 - 0.04 * f),
        shadowing_db=4, k_db=(9, 5), xpr_db=(9, 3), clusters=12, delay_scaling=3, cluster_shadowing_db=3,
        cluster_ds_ns=5, cluster_spread_deg=(3, 17, 7), distance_m=(10, 15, 7, 8, 8, 12, 12),
        cross_correlation="ASD DS 0.5, ASA DS 0.8, ASA SF -0.4, ASD SF -0.5, DS SF -0.4, ASD ASA 0.4, ASD K -0.2,"
        "ASA K -0.3, DS K -0.7, SF K 0.5, ZSA DS 0.2, ZSD ASD 0.5, ZSA ASD 0.3",
    )
    nlos = Table(
        ds=(-6.83 - 0.24 * f, 0.28 + 0.16 * f), asd=(1.53 - 0.23 * f, 0.33 + 0.11 * f),
        asa=(1.81 - 0.08 * f, 0.3 + 0.05 * f), zsa=(0.92 - 0.04 * f, 0.41 - 0.07 * f),
        shadowing_db=7.82, k_db=_NO_K, xpr_db=(8, 3), clusters=19, delay_scaling=2.1, cluster_shadowing_db=3,
        cluster_ds_ns=11, cluster_spread_deg=(10, 22, 7), distance_m=(13, 1, 10, 10, 9, 10, 10),
        cross_correlation="ASA DS 0.4, ASA SF -0.4, DS SF -0.7, ZSD DS -0.5, ZSD ASD 0.5, ZSA ASD 0.5, ZSA ASA 0.2",
    )
    return los, nlos, _URBAN_O2I


_RMA = (
    Table(
        ds=(-7.49, 0.55), asd=(0.90, 0.38), asa=(1.52, 0.24), zsa=(0.47, 0.40),
        shadowing_db=4, k_db=(7, 4), xpr_db=(12, 4), clusters=11, delay_scaling=3.8, cluster_shadowing_db=3,
        cluster_ds_ns=3.91, cluster_spread_deg=(2, 3, 3), distance_m=(37, 40, 50, 25, 35, 15, 15),
        cross_correlation="DS SF -0.5, ZSD SF 0.01, ZSA SF -0.17, ZSA K -0.02, ZSD DS -0.05, ZSA DS 0.27,"
        "ZSD ASD 0.73, ZSA ASD -0.14, ZSD ASA -0.2, ZSA ASA 0.24, ZSD ZSA -0.07",
    ),
    Table(
        ds=(-7.43, 0.48), asd=(0.95, 0.45), asa=(1.52, 0.13), zsa=(0.58, 0.37),
        shadowing_db=8, k_db=_NO_K, xpr_db=(7, 3), clusters=10, delay_scaling=1.7, cluster_shadowing_db=3,
        cluster_ds_ns=3.91, cluster_spread_deg=(2, 3, 3), distance_m=(120, 1, 36, 30, 40, 50, 50),
        cross_correlation="ASD DS -0.4, ASD SF 0.6, DS SF -0.5, ZSD SF -0.04, ZSA SF -0.25, ZSD DS -0.1,"
        "ZSA DS -0.4, ZSD ASD 0.42, ZSA ASD -0.27, ZSD ASA -0.18, ZSA ASA 0.26, ZSD ZSA -0.27",
    ),
    Table(
        ds=(-7.47, 0.24), asd=(0.67, 0.18), asa=(1.66, 0.21), zsa=(0.93, 0.22),
        shadowing_db=8, k_db=_NO_K, xpr_db=(7, 3), clusters=10, delay_scaling=1.7, cluster_shadowing_db=3,
        cluster_ds_ns=3.91, cluster_spread_deg=(2, 3, 3), distance_m=(120, 1, 36, 30, 40, 50, 50),
        cross_correlation="ASD ASA -0.7, ZSD ASD 0.66, ZSA ASD 0.47, ZSD ASA -0.55, ZSA ASA -0.22",
    ),
)
# fmt: on


def tables(model: Model, carrier_ghz: float) -> tuple[Table, Table, Table]:
    """The table of each of the CONDITIONS."""
    return _RMA if model == "rma" else (_uma if model == "uma" else _umi)(carrier_ghz)


def zenith_of_departure(
    model: Model, carrier_ghz: float, mast_m: float, d: Floats, h: Floats, in_sight: Bools
) -> tuple[Floats, Floats, Floats]:
    """The mean and deviation of log10 ZSD, and the offset of the mean zenith in degrees: tables 7.5-7 to 7.5-9.

    They depend on the ground distance d and the user's height h, in metres.
    """
    if model == "uma":
        f = log10(max(carrier_ghz, 6))
        mean = np.maximum(-0.5, -2.1 * d / 1000 - 0.01 * (h - 1.5) + np.where(in_sight, 0.75, 0.9))
        deviation = np.where(in_sight, 0.40, 0.49)
        exponent = (0.208 * f - 0.782) * np.log10(np.maximum(d, 25)) + 2.03 - 0.13 * f - 0.07 * (h - 1.5)
        offset = 7.66 * f - 5.96 - 10**exponent
    elif model == "umi":
        direct = np.maximum(-0.21, -14.8 * d / 1000 + 0.01 * abs(h - mast_m) + 0.83)
        blocked = np.maximum(-0.5, -3.1 * d / 1000 + 0.01 * np.maximum(h - mast_m, 0) + 0.2)
        mean, deviation = np.where(in_sight, direct, blocked), np.full(d.shape, 0.35)
        offset = -(10 ** (3.3 - 1.5 * np.log10(np.maximum(d, 10))))
    else:
        mean = np.maximum(-1, np.where(in_sight, 0.22 - 0.17 * d / 1000, 0.28 - 0.19 * d / 1000) - 0.01 * (h - 1.5))
        deviation = np.where(in_sight, 0.34, 0.30)
        offset = np.degrees(np.arctan((35 - 3.5) / d) - np.arctan((35 - 1.5) / d))
    return mean, deviation, np.where(in_sight, 0, offset)
