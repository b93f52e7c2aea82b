"""Path loss: a positive number of decibels for each distance. No shadowing is included."""

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .checks import Floats
from .errors import InvalidInput

__all__ = ["free_space_db", "power_law_db", "rma_db", "uma_db", "umi_db"]


def power_law_db(distance_m: ArrayLike, exponent: float = 4, reference_loss_db: float = 0) -> Floats:
    """Give the path loss of a power law: the loss at 1 m, plus 10·exponent·log10(distance).

    Parameters
    ----------
    distance_m : float or array_like, shape (users,)
        Distances from the base station, in metres.
    exponent : float, default 4
        The path-loss exponent. Free space has 2.
    reference_loss_db : float, default 0
        The loss at 1 m, in dB.

    Returns
    -------
    ndarray, shape (users,)
        Path losses in dB.

    Examples
    --------
    >>> from noma_engine.propagation import power_law_db
    >>> power_law_db([10, 100], exponent=3.5, reference_loss_db=30)
    array([ 65., 100.])
    """
    slope = 10 * checks.positive("exponent", exponent)
    return checks.number("reference_loss_db", reference_loss_db, 0) + slope * np.log10(_distances(distance_m))


def free_space_db(distance_m: ArrayLike, carrier_ghz: float) -> Floats:
    """Give the free-space path loss between isotropic antennas, by Friis' law: 20·log10(4π·distance/wavelength).

    Parameters
    ----------
    distance_m : float or array_like, shape (users,)
        Distances from the base station, in metres.
    carrier_ghz : float
        The carrier frequency, in GHz.

    Returns
    -------
    ndarray, shape (users,)
        Path losses in dB.

    Examples
    --------
    >>> from noma_engine.propagation import free_space_db
    >>> free_space_db([100, 1000], carrier_ghz=3.5).round(1)
    array([ 83.3, 103.3])
    """
    wavelength_m = 0.299792458 / _size("carrier_ghz", carrier_ghz)
    return 20 * np.log10(4 * np.pi * _distances(distance_m) / wavelength_m)


def uma_db(
    distance_m: ArrayLike, carrier_ghz: float, los: bool, bs_height_m: float = 25, user_height_m: float = 1.5
) -> Floats:
    """Give the urban macro (UMa) path loss of 3GPP TR 38.901, table 7.4.1-1, without shadowing.

    The environment height is 1 m. The standard draws it at random for users above 13 m.

    Parameters
    ----------
    distance_m : float or array_like, shape (users,)
        Ground distances, in metres. The model is defined from 10 m to 5 km, and is extrapolated beyond.
    carrier_ghz : float
        The carrier frequency, in GHz. The model is defined from 0.5 to 100.
    los : bool
        Whether the users are in line of sight. One value holds for all.
    bs_height_m : float, default 25
        The height of the base station, in metres, above 1.
    user_height_m : float, default 1.5
        The height of the users, in metres, above 1.

    Returns
    -------
    ndarray, shape (users,)
        Path losses in dB.

    Examples
    --------
    >>> from noma_engine.propagation import uma_db
    >>> uma_db([50, 200], carrier_ghz=3.5, los=False).round(1)
    array([ 92.5, 114.5])
    """
    direct, log_d, log_f = _line_of_sight(distance_m, carrier_ghz, bs_height_m, user_height_m, 28.0, 22)
    return (
        direct
        if _in_sight(los)
        else np.maximum(direct, 13.54 + 39.08 * log_d + 20 * log_f - 0.6 * (user_height_m - 1.5))
    )


def umi_db(
    distance_m: ArrayLike, carrier_ghz: float, los: bool, bs_height_m: float = 10, user_height_m: float = 1.5
) -> Floats:
    """Give the urban micro (UMi, street canyon) path loss of 3GPP TR 38.901, table 7.4.1-1, without shadowing.

    Parameters
    ----------
    distance_m : float or array_like, shape (users,)
        Ground distances, in metres. The model is defined from 10 m to 5 km, and is extrapolated beyond.
    carrier_ghz : float
        The carrier frequency, in GHz. The model is defined from 0.5 to 100.
    los : bool
        Whether the users are in line of sight. One value holds for all.
    bs_height_m : float, default 10
        The height of the base station, in metres, above 1.
    user_height_m : float, default 1.5
        The height of the users, in metres, above 1.

    Returns
    -------
    ndarray, shape (users,)
        Path losses in dB.

    Examples
    --------
    >>> from noma_engine.propagation import umi_db
    >>> umi_db([50, 200], carrier_ghz=3.5, los=True).round(1)
    array([79.1, 91.6])
    """
    direct, log_d, log_f = _line_of_sight(distance_m, carrier_ghz, bs_height_m, user_height_m, 32.4, 21)
    return (
        direct
        if _in_sight(los)
        else np.maximum(direct, 22.4 + 35.3 * log_d + 21.3 * log_f - 0.3 * (user_height_m - 1.5))
    )


def rma_db(
    distance_m: ArrayLike,
    carrier_ghz: float,
    los: bool,
    bs_height_m: float = 35,
    user_height_m: float = 1.5,
    building_height_m: float = 5,
    street_width_m: float = 20,
) -> Floats:
    """Give the rural macro (RMa) path loss of 3GPP TR 38.901, table 7.4.1-1, without shadowing.

    Parameters
    ----------
    distance_m : float or array_like, shape (users,)
        Ground distances, in metres. The model is defined from 10 m to 5 km, or to 10 km in line of sight, and is
        extrapolated beyond.
    carrier_ghz : float
        The carrier frequency, in GHz. The model is defined from 0.5 to 30.
    los : bool
        Whether the users are in line of sight. One value holds for all.
    bs_height_m : float, default 35
        The height of the base station, in metres.
    user_height_m : float, default 1.5
        The height of the users, in metres.
    building_height_m : float, default 5
        The mean height of the buildings, in metres.
    street_width_m : float, default 20
        The mean width of the streets, in metres.

    Returns
    -------
    ndarray, shape (users,)
        Path losses in dB.

    Examples
    --------
    >>> from noma_engine.propagation import rma_db
    >>> rma_db([500, 2000], carrier_ghz=0.7, los=False).round(1)
    array([104.8, 128.1])
    """
    f, h = _size("carrier_ghz", carrier_ghz), _size("building_height_m", building_height_m)
    h_bs, h_ut = _size("bs_height_m", bs_height_m), _size("user_height_m", user_height_m)
    width, ground = _size("street_width_m", street_width_m), _distances(distance_m)
    d, breakpoint_m = np.hypot(ground, h_bs - h_ut), 2 * np.pi * h_bs * h_ut * f / 0.3
    near = np.where(ground <= breakpoint_m, d, breakpoint_m)  # the rest of the way costs 40 dB a decade
    direct = (
        20 * np.log10(40 * np.pi * near * f / 3)
        + min(0.03 * h**1.72, 10) * np.log10(near)
        - min(0.044 * h**1.72, 14.77)
        + 0.002 * np.log10(h) * near
        + 40 * np.log10(d / near)
    )
    if _in_sight(los):
        return direct
    blocked = (
        161.04
        - 7.1 * np.log10(width)
        + 7.5 * np.log10(h)
        - (24.37 - 3.7 * (h / h_bs) ** 2) * np.log10(h_bs)
        + (43.42 - 3.1 * np.log10(h_bs)) * (np.log10(d) - 3)
        + 20 * np.log10(f)
        - (3.2 * np.log10(11.75 * h_ut) ** 2 - 4.97)
    )
    return np.maximum(direct, blocked)


def _line_of_sight(
    distance_m: ArrayLike,
    carrier_ghz: float,
    bs_height_m: float,
    user_height_m: float,
    intercept: float,
    slope: float,
) -> tuple[Floats, Floats, float]:
    """The loss, whose slope turns to 40 dB a decade at the breakpoint; log10 of 3-D distance and carrier."""
    for field, height in (("bs_height_m", bs_height_m), ("user_height_m", user_height_m)):
        if _size(field, height) <= 1:
            raise InvalidInput(field, "must be above the model's environment height of 1 m")
    log_f, rise = np.log10(_size("carrier_ghz", carrier_ghz)), bs_height_m - user_height_m
    breakpoint_m = 4 * (bs_height_m - 1) * (user_height_m - 1) * carrier_ghz / 0.3  # the standard's c = 3e8 m/s
    log_d = np.log10(np.hypot(_distances(distance_m), rise))
    beyond = np.maximum(log_d - np.log10(np.hypot(breakpoint_m, rise)), 0)
    return intercept + slope * log_d + 20 * log_f + (40 - slope) * beyond, log_d, log_f


def _size(field: str, value: float) -> float:
    """A frequency or a length, within bounds far beyond any model's, which keep the formulas finite."""
    return checks.number(field, checks.positive(field, value), 1e-12, 1e12)


def _in_sight(los: bool) -> bool:
    if not isinstance(los, bool | np.bool_):
        raise InvalidInput("los", f"must be True or False, for all distances at once, not {los!r}")
    return bool(los)


def _distances(distance_m: ArrayLike) -> Floats:
    distances = checks.per_user("distance_m", distance_m if isinstance(distance_m, list) else np.atleast_1d(distance_m))
    if np.count_nonzero(distances) < distances.size:
        raise InvalidInput("distance_m", "must be above 0")
    return distances
