"""The name of each axis of an array: as given, from a tool's layout, or from the users' and the antennas' axis."""

from collections.abc import Sequence
from itertools import permutations
from typing import Literal, NamedTuple

from noma_engine.link.array import PortOrder

from ..problems import Problem, invalid
from ..wording import either, flag

Shape = tuple[int, ...]
Axes = tuple[str, ...]
LayoutName = Literal[
    "sionna_ofdm",
    "sionna_cir",
    "sionna_rt",
    "sionna_rt_cir",
    "deepmimo",
    "deepmimo_doppler",
    "deepmimo_cir",
    "deepmimo_cir_doppler",
    "quadriga",
    "matlab_nr",
]

AXIS_NAMES = ("sample", "time", "frequency", "rx", "user", "antenna", "drop", "site", "path", "part")


class Layout(NamedTuple):
    tool: str
    array: str  # as a message describes it, after the tool's name
    axes: Axes
    port_order: PortOrder = "nr"
    time_in_symbols: bool = False  # as its users usually call the tool


def _sionna(array: str, *axes: str) -> Layout:
    return Layout("Sionna", array, axes, time_in_symbols=True)


def _deepmimo(array: str, *last_axes: str) -> Layout:
    return Layout("DeepMIMO", array, ("user", "rx", "antenna", *last_axes), "deepmimo")


LAYOUTS: dict[str, Layout] = {
    "sionna_ofdm": _sionna("OFDM channel", "drop", "user", "rx", "site", "antenna", "time", "frequency"),
    "sionna_cir": _sionna("path coefficients", "drop", "user", "rx", "site", "antenna", "path", "time"),
    "sionna_rt": _sionna("ray-traced cfr()", "user", "rx", "site", "antenna", "time", "frequency"),
    "sionna_rt_cir": _sionna("ray-traced cir()", "user", "rx", "site", "antenna", "path", "time"),
    "deepmimo": _deepmimo("frequency-domain channels", "frequency"),
    "deepmimo_doppler": _deepmimo("frequency-domain channels at several times", "frequency", "time"),
    "deepmimo_cir": _deepmimo("time-domain channels", "path"),
    "deepmimo_cir_doppler": _deepmimo("time-domain channels at several times", "path", "time"),
    "quadriga": Layout("QuaDRiGa", "fr()", ("rx", "antenna", "frequency", "time", "user"), "quadriga"),
    "matlab_nr": Layout("MATLAB", "channel estimate", ("frequency", "time", "rx", "antenna", "user"), "nr", True),
}


def checked_axes(axes: Axes, shape: Shape, layout: str | None = None) -> Axes:
    """Names that the user gave, or that this `layout` did."""
    unknown = [name for name in axes if name not in AXIS_NAMES]
    repeated = [name for name in AXIS_NAMES if name != "sample" and axes.count(name) > 1]
    if len(axes) != len(shape):
        fault = f"names {len(axes)} axes ({', '.join(axes)[:100]})"
        cure = offered(siblings(layout, shape)) or f"name each of its {len(shape)}, {naming(shape)}"
    elif unknown:
        fault, cure = f"has the unknown name {unknown[0][:30]!r}", f"use {', '.join(AXIS_NAMES)}"
    elif repeated:
        fault, cure = f"names {repeated[0]} twice", "only sample may be repeated"
    elif not {"user", "antenna"} <= set(axes):
        fault, cure = "lacks user or antenna", "name both, and give the array an axis of length 1 if it has only one"
    elif "part" in axes and shape[axes.index("part")] != 2:
        fault, cure = f"calls axis {axes.index('part')} part", "that is for an axis of length 2, real and imaginary"
    else:
        return axes
    raise invalid(
        "channel.layout" if layout else "channel.axes", f"{fault}, and the array has the shape {shape}; {cure}"
    )


def numbered_axes(
    shape: Shape, antennas: int | None, users: int | None, user_axis: int = 1, antenna_axis: int = 2
) -> Axes:
    """Two axes by their numbers, and all others as samples.

    Under the default axes a matrix [user, antenna] is one sample, unless it is square and so could be transposed.
    """
    if len(shape) == 2 and (user_axis, antenna_axis) == (1, 2) and _fits(shape, antennas, users) == [(0, 1)]:
        user_axis, antenna_axis = 0, 1
    if not (fits := _fits(shape, antennas, users, user_axis, antenna_axis)):
        raise _wrong_shape(shape, antennas, users, user_axis, antenna_axis)
    return _with_samples(shape, *fits[0])


def find_axes(
    shape: Shape, antennas: int | None, user_axis: int | None, antenna_axis: int | None
) -> tuple[int | None, int | None]:
    """The users' and the antennas' axis, from 0: as given, or the only one that fits, or else None."""
    if not (fits := _fits(shape, antennas, None, user_axis, antenna_axis)):
        raise _wrong_shape(shape, antennas, None, user_axis, antenna_axis)
    for_users, for_antennas = (set(axes) for axes in zip(*_likeliest(shape, fits), strict=True))
    return (for_users.pop() if len(for_users) == 1 else None, for_antennas.pop() if len(for_antennas) == 1 else None)


def guessed_axes(shape: Shape, antennas: int | None = None) -> Axes:
    """Names to start from: the nearest to samples × users × antennas that fit."""
    if not (fits := _fits(shape, antennas, None) or _fits(shape, None, None)):
        return ("sample",) * len(shape)
    nearest = min(_likeliest(shape, fits), key=lambda fit: (fit[0] > fit[1], abs(fit[0] - 1) + abs(fit[1] - 2)))
    return _with_samples(shape, *nearest)


def layouts_for(shape: Shape) -> dict[str, Axes]:
    return {name: layout.axes for name, layout in LAYOUTS.items() if len(layout.axes) == len(shape)}


def setting(name: str, value: object) -> str:
    """A field of the channel with a value, for a message: `layout=deepmimo`, or `--layout deepmimo`."""
    return either(f"{name}={value}", f"{flag(name)} {value}")


def axes_setting(axes: Sequence[str]) -> str:
    return setting("axes", ",".join(axes))


def siblings(layout: str | None, shape: Shape) -> list[str]:
    """The layouts of the same tool that have this many axes. The number alone says nothing of an array's source."""
    return [name for name in layouts_for(shape) if layout and LAYOUTS[name].tool == LAYOUTS[layout].tool]


def offered(layouts: Sequence[str]) -> str:
    """Each layout with the one array that it is for, for a message. Empty if there is none."""
    ways = [f"{setting('layout', name)} for {LAYOUTS[name].tool}'s {LAYOUTS[name].array}" for name in layouts]
    return "give " + ", or ".join(ways) if ways else ""


def naming(shape: Shape) -> str:
    """How to name the axes of such an array, for a message."""
    example = axes_setting(guessed_axes(shape))
    return f"as in {example} but with path for any axis of paths, or give the layout of the tool that wrote it"


def _with_samples(shape: Shape, user_axis: int, antenna_axis: int) -> Axes:
    return tuple({user_axis: "user", antenna_axis: "antenna"}.get(axis, "sample") for axis in range(len(shape)))


def _fits(
    shape: Shape, antennas: int | None, users: int | None, user_axis: int | None = None, antenna_axis: int | None = None
) -> list[tuple[int, int]]:
    """Each (user axis, antenna axis) that agrees with all that is not None."""
    return [
        (user, antenna)
        for user, antenna in permutations(range(len(shape)), 2)
        if users in (None, shape[user])
        and antennas in (None, shape[antenna])
        and user_axis in (None, user, user - len(shape))
        and antenna_axis in (None, antenna, antenna - len(shape))
    ]


def _likeliest(shape: Shape, fits: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """Simulators leave many axes of length 1, which are seldom the users' or the antennas'."""
    ones = [(shape[user] == 1) + (shape[antenna] == 1) for user, antenna in fits]
    return [fit for fit, count in zip(fits, ones, strict=True) if count == min(ones)]


def _named(user_axis: int, antenna_axis: int) -> str:
    return either(
        f"user_axis={user_axis} and antenna_axis={antenna_axis}",
        f"--user-axis {user_axis} --antenna-axis {antenna_axis}",
    )


def _wrong_shape(
    shape: Shape, antennas: int | None, users: int | None, user_axis: int | None, antenna_axis: int | None
) -> Problem:
    wanted = " and ".join(
        f"{'the' if count is None else count} {what} on {'an axis' if axis is None else f'axis {axis}'}"
        for what, count, axis in (("users", users, user_axis), ("antennas", antennas, antenna_axis))
    )
    if fits := _likeliest(shape, _fits(shape, antennas, users)):
        cure = "try " + ", or ".join(_named(user, antenna) for user, antenna in fits[:4])
    elif len(shape) < 2:
        cure = "give an array of samples × users × antennas"
    else:
        lacking = "antennas" if antennas not in shape else "users"
        cure = f"no user_axis and antenna_axis fit, so give the scenario as many {lacking} as the array has"
    return invalid("channel", f"the array has the shape {shape}, which does not put {wanted} (counting from 0); {cure}")
