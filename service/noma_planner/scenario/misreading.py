"""Warnings about how an array was read: what was made of its axes, and signs that they were named wrongly.

Each sign must be clear enough that sound channels do not show it by chance. They are sought in a probe
h[sample, user, antenna] of bounded size, so that they cost little beside the reading.
"""

from collections.abc import Iterator
from typing import Any, get_args

import numpy as np
from scipy.special import fdtrc, polygamma

from noma_engine import Array, InvalidInput, report_channels
from noma_engine.checks import Floats
from noma_engine.link.array import PortOrder

from ..wording import endpoint
from .advice import Notice, notice
from .axes import LAYOUTS, Axes, Shape, axes_setting, naming, offered, setting, siblings
from .channel import FREQUENCY_POOLED, Channel
from .reading import Channels, Reading

_SAMPLES, _USERS = 256, 32  # of the probe
_FEW_SAMPLES = 8  # in fewer, fading alone makes receive antennas differ
_UNEVEN_DB = 5  # by which the geometric mean of powers lies under their mean; fading gives 2.5 at most on average
_DB = 10 / np.log(10)


def about_array(channel: Channel, array: Array, nr: bool) -> Iterator[Notice]:
    if not (loaded := channel.loaded):
        return
    axes, shape = loaded.axes, loaded.shape
    yield from _about_axes(loaded.reading, axes, shape, set(channel.select or ()))
    if loaded.guessed:
        message = f"The array has the shape {shape}, and axis 1, of length {shape[1]}, was taken for the users."
        yield notice("user_axis_assumed", f"{message} Name the axes, {naming(shape)}.")
    h = _probe(loaded.reading)
    if "part" not in axes and 2 in shape and len(shape) > 2 and not h.imag.any():
        yield _about_parts(axes, shape)
    elif h.size:
        yield from _about_swap(h, axes, array.polarizations)
        yield from _about_receivers(loaded.reading, axes)
        yield from list(_about_paths(loaded.reading, axes, shape, channel.layout)) or _about_drops(h, axes, shape)
        yield from _about_ports(h, array, channel.order) if nr else ()


def _about_axes(reading: Reading, axes: Axes, shape: Shape, chosen: set[str]) -> Iterator[Notice]:
    """What was made of the axes. `chosen` names those that the user selected from."""
    for name, use in (("drop", "was used"), ("site", "serves, and the others interfere")):
        if name in axes and name not in chosen and (count := shape[axes.index(name)]) > 1:
            message = f"The array has {count} {name}s, and {name} 0 {use}. Choose with {setting('select', f'{name}=0')}"
            yield notice("index_assumed", f"{message}, from 0 to {count - 1}.")
    if "path" in axes:
        yield notice(
            "paths_summed",
            "The paths were summed, which gives the channel at the carrier, so the band is flat. For one that is not, "
            "give the frequency response instead, with an axis named frequency.",
        )
    if (carriers := reading.filled.any((0, 1, 3)).sum()) > 1:
        yield notice(
            FREQUENCY_POOLED,
            f"Each of the {carriers} frequencies counts as a sample, with a report and a beam of its own, so the "
            f"rates are higher than reports for whole subbands would give. {endpoint('/run')} has those, given a time "
            "axis.",
        )
    if empty := reading.filled.size - reading.filled.sum():
        seen = f"{empty} of the {reading.filled.size} samples are zero for all users, as guard carriers are"
        rest = ",".join(_filled_indices(reading, axes, chosen))
        cure = f"give {setting('select', rest)}" if 0 < len(rest) < 100 else "take them out of the file"
        yield notice("empty_samples", f"{seen}, and were left out. If that is meant, {cure}.")


def _filled_indices(reading: Reading, axes: Axes, chosen: set[str]) -> Iterator[str]:
    """Such as frequency=5-35,37-70, for each axis that has empty indices and is still as in the file."""
    for axis, name in enumerate(("sample", "time", "frequency", "rx")):
        filled = reading.filled.any(tuple({0, 1, 2, 3} - {axis}))
        if axes.count(name) == 1 and name not in chosen and not filled.all():
            edges = np.flatnonzero(np.diff(filled, prepend=False, append=False)).reshape(-1, 2)
            yield f"{name}=" + ",".join(f"{first}-{after - 1}" for first, after in edges.tolist())


def _probe(reading: Reading) -> Channels:
    """Samples from all over the array, of its first receive antenna, as a handset's may differ much in gain."""
    rx = reading.filled.any((0, 1, 2)).argmax()
    places, users = np.flatnonzero(reading.filled[..., rx]), np.arange(reading.h.shape[4])
    places, users = _spread(places, _SAMPLES), _spread(users, _USERS)
    sample, time, frequency = np.unravel_index(places[:, None], reading.h.shape[:3])
    h = reading.h[sample, time, frequency, rx, users].astype(complex)
    return h[:, (abs(h) ** 2).any((0, 2))]


def _spread(indices: np.ndarray, most: int) -> np.ndarray:
    return indices if indices.size <= most else indices[np.linspace(0, indices.size - 1, most).astype(int)]


def _about_parts(axes: Axes, shape: Shape) -> Notice:
    axis = max(range(len(shape)), key=lambda n: (shape[n] == 2, axes[n] == "sample"))
    others = [name for n, name in enumerate(axes) if n != axis]
    if axes[axis] in ("user", "antenna"):  # which must then be another axis
        others = ["sample"] * (len(shape) - 3) + ["user", "antenna"]
    cure = axes_setting([*others[:axis], "part", *others[axis:]])
    seen = f"The array of shape {shape} is real, and axis {axis} has the length 2."
    return notice("axes_doubt", f"{seen} If it holds the real and imaginary parts, name it, as in {cure}.")


def _about_swap(h: Channels, axes: Axes, polarizations: int) -> Iterator[Notice]:
    """Users differ in mean power, and the ports of one polarisation hardly do.

    The table of mean powers in dB is split into a term for each user, one for each antenna, and a rest. With few
    samples fading alone makes antennas differ, but then the rest is as large, which an F-test tells.
    """
    power = (abs(h) ** 2).mean(0)
    users, antennas = power.shape
    if users < 2 or antennas <= polarizations:
        return
    level = _DB * np.log(np.maximum(power, 1e-6 * power.max(1, keepdims=True)))
    among_users = level.mean(1).std(ddof=1)
    level = level.reshape(users, polarizations, -1)
    level -= level.mean(2, keepdims=True)
    free = antennas - polarizations
    among_antennas = np.sqrt((level.mean(0) ** 2).sum() / free)
    rest = ((level - level.mean(0)) ** 2).sum() / (free * (users - 1))
    chance = fdtrc(free, free * (users - 1), users * among_antennas**2 / (rest + 1e-9))
    if among_antennas > max(3, 2 * among_users) and chance < 1e-4:
        yield _swapped(axes, "antenna", "antennas", among_antennas, among_users)


def _about_receivers(reading: Reading, axes: Axes) -> Iterator[Notice]:
    """A handset's antennas may differ in gain, but it seldom has more of them than the cell has users."""
    rx, users = reading.h.shape[3:5]
    if not 1 < users < rx:
        return
    places = _spread(np.flatnonzero(reading.filled.all(3)), _SAMPLES)
    if places.size < _FEW_SAMPLES:
        return
    power = (abs(reading.h[np.unravel_index(places, reading.h.shape[:3])].astype(complex)) ** 2).mean((0, 3))
    level = _DB * np.log(np.maximum(power, 1e-12 * power.max()))
    among_receivers, among_users = level.mean(1).std(ddof=1), level.mean(0).std(ddof=1)
    if among_receivers > max(6, 4 * among_users):
        yield _swapped(axes, "rx", "receive antennas", among_receivers, among_users)


def _swapped(axes: Axes, axis: str, things: str, spread_db: float, among_users: float) -> Notice:
    swapped = axes_setting([{"user": axis, axis: "user"}.get(name, name) for name in axes])
    seen = f"The {things}' mean powers spread by {spread_db:.0f} dB, and the users' by only {among_users:.0f}."
    return notice("axes_doubt", f"{seen} If the two axes are swapped, give {swapped}.")


def _about_paths(reading: Reading, axes: Axes, shape: Shape, layout: str | None) -> Iterator[Notice]:
    """A user's paths differ by tens of dB, and tools pad them with zeros. Its frequencies and times only fade."""
    for axis, name in ((1, "time"), (2, "frequency")):
        if name not in axes or "path" in axes:
            continue
        of_paths = [other for other in siblings(layout, shape) if LAYOUTS[other].axes[axes.index(name)] == "path"]
        if (of_paths or name == "frequency") and (uneven_db := _unevenness_db(reading, axis)) > _UNEVEN_DB:
            cure = offered(of_paths) or "give " + axes_setting(["path" if own == name else own for own in axes])
            seen = f"Along the {name} axis, a user's usual power lies {uneven_db:.0f} dB under its mean"
            yield notice("axes_doubt", f"{seen}, which fading does not explain. If that axis holds paths, {cure}.")


def _unevenness_db(reading: Reading, axis: int) -> float:
    """The users' median, along one line of the samples; 0 if that line is too short to tell."""
    line: list[Any] = list(np.unravel_index(reading.filled.argmax(), reading.filled.shape))
    line[axis] = slice(None)
    steps, h = _spread(np.flatnonzero(reading.filled[tuple(line)]), _SAMPLES), reading.h[tuple(line)]
    power = (abs(h[np.ix_(steps, _spread(np.arange(h.shape[1]), _USERS))].astype(complex)) ** 2).sum(2)
    if (power := power[:, power.any(0)]).size < 4 * _FEW_SAMPLES or len(power) < 3:
        return 0
    return float(np.median(-_DB * np.log(np.maximum(power / power.mean(0), 1e-6)).mean(0)))


def _about_drops(h: Channels, axes: Axes, shape: Shape) -> Iterator[Notice]:
    """The power of L independent Rayleigh branches has a standard deviation of 4.34·√ψ′(L) dB: 5.6 for one.

    A user is suspect 4 dB above that, and five standard errors.
    """
    power = (abs(h) ** 2).sum(2)
    level, count = _DB * np.log(np.where(power > 0, power, 1)), np.count_nonzero(power, axis=0)
    seen, explained = level.std(0, where=power > 0), _DB * np.sqrt(polygamma(1, _branches(h)))
    if (suspect := (count >= 4) & (seen > 4 + explained * (1 + 5 / np.sqrt(count)))).any():
        user = np.argmax((seen - explained) * suspect)
        first = next((n for n, name in enumerate(axes) if name in ("sample", "time") and shape[n] > 1), None)
        renamed = [("drop" if n == first else name) for n, name in enumerate(axes)]
        cure = naming(shape) if first is None or "drop" in axes else f"as in {axes_setting(renamed)}"
        yield notice(
            "mixed_drops",
            f"A user's power varies over the samples by {seen[user]:.0f} dB, of which fading explains "
            f"{explained[user]:.0f}. If they are different drops of users, name their axis, {cure}.",
        )


def _about_ports(h: Channels, array: Array, order: PortOrder) -> Iterator[Notice]:
    """A report's fit is |h·w|²/‖h‖². On a channel without structure, two orders' fits differ by chance alone.

    That chance shrinks with the number of different channels, for which a user's branches are a cautious count.
    """
    antennas = h.shape[2]
    try:
        as_filed = h[:, :, np.argsort(array.ports(antennas, order))]
        orders = {tuple(array.ports(antennas, name)): name for name in reversed(get_args(PortOrder))}
        orders[tuple(array.ports(antennas, order))] = order
        fits = {name: _fit(as_filed[:, :, ports], array) for ports, name in orders.items()}
    except InvalidInput:  # NR has no such array, which the cell's own check will say
        return
    best = max(fits, key=fits.__getitem__)
    if fits[best] - fits[order] > max(0.04, 0.26 / np.sqrt(_branches(h).sum())):
        yield notice(
            "port_order_doubt",
            f"Type I codewords fit these channels better in another order of the ports: {fits[best]:.2f} on average, "
            f"against {fits[order]:.2f}. If that is the file's, give {setting('port_order', best)}.",
        )


def _fit(h: Channels, array: Array) -> float:
    unit = _directions(h[:: 1 + len(h) // 65])
    w = report_channels(unit, [64] * h.shape[1], "nr_type1", array).precoder
    return float((abs((unit * w).sum(2)) ** 2).sum() / max(1, unit.any(2).sum()))


def _branches(h: Channels) -> Floats:
    """How many independent branches each user's channel has: tr(R)²/tr(R²), for the covariance R of its direction."""
    unit = _directions(h).swapaxes(0, 1)
    covariance = unit.conj().swapaxes(1, 2) @ unit if h.shape[2] < len(h) else unit @ unit.conj().swapaxes(1, 2)
    return np.einsum("uaa->u", covariance).real ** 2 / (abs(covariance) ** 2).sum((1, 2))


def _directions(h: Channels) -> Channels:
    length = np.linalg.norm(h, axis=2, keepdims=True)
    return h / np.where(length > 0, length, 1)
