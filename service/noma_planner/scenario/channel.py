"""A scenario's `channel`: its schema, and the samples that it stands for."""

import base64
import binascii
import io
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import BeforeValidator, Field, PrivateAttr

from noma_engine import Array, Samples
from noma_engine.checks import Ints
from noma_engine.link.array import PortOrder

from ..problems import invalid
from ..settings import ServiceLimits, require
from .axes import AXIS_NAMES, LAYOUTS, Axes, LayoutName, Shape, checked_axes, numbered_axes, setting
from .base import WHOLE, Input, Number
from .dialects import as_list, choice
from .reading import Channels, Reading, read
from .selection import Keep, Selection, by_axis, part_of, selected

FREQUENCY_POOLED = "frequency_pooled"  # the code of a warning
LAYOUT = ("axes", "layout", "select", "gain_db", "site_power_dbm", "user_axis", "antenna_axis", "port_order")
_FIELDS = {
    "rayleigh": (),
    "scattering": ("angular_spread_deg", "k_factor_db"),
    "samples": ("npy_base64", "real", "imag", "file_indices", *LAYOUT),
}


def _names(value: Any) -> list[str]:
    """From a list, or from a text with commas."""
    parts = as_list(value)
    if len(parts) > 64 or not all(isinstance(part, str) and len(part) < 1000 for part in parts):
        raise ValueError(f"must be a name for each axis, out of {', '.join(AXIS_NAMES)}")
    return re.findall(r"""[^\s,;"'\[\]]+""", ",".join(parts).lower())


Axis = Annotated[int, Field(strict=True, ge=-32, le=31), WHOLE]
AxisNames = Annotated[list[str], BeforeValidator(_names, json_schema_input_type=list[str] | str)]
Spread = Annotated[Number, Field(ge=0, le=360)]
KFactor = Annotated[Number, Field(ge=-100, le=100)]


class Source(NamedTuple):
    """An array before it is loaded. `take` loads a part of it, and refuses one that is over the limit."""

    shape: Shape
    take: Callable[[Keep], Channels]


OpenNpy = Callable[[bytes, ServiceLimits], Source]


@dataclass(frozen=True, eq=False)
class Loaded:
    """What a channel's array turned out to hold."""

    shape: Shape
    axes: Axes
    guessed: bool  # it has axes to spare, and nothing but the default says which is the users'
    reading: Reading
    samples: Samples
    ids: list[str]  # the users' places in the file, from 1


class AntennaArray(Input):
    """The panel. It has antennas / (polarizations · rows) columns."""

    polarizations: Annotated[int, Field(strict=True, ge=1, le=2), WHOLE] = Field(1, description="1 or 2; NR needs 2.")
    rows: Annotated[int, Field(strict=True, ge=1, le=2**16), WHOLE] = Field(1, description="Number of rows, N2.")


class Channel(Input):
    """How the users' channels fade. Each model takes only the fields that name it."""

    model: Literal["rayleigh", "scattering", "samples"] = Field(
        "rayleigh", description="Independent fading, scattering around each user's azimuth, or your own samples."
    )
    angular_spread_deg: Spread | None = Field(
        None, description="scattering: standard deviation of the angle of departure, in degrees. Default 10."
    )
    k_factor_db: KFactor | None = Field(None, description="scattering: Rician factor, in dB. Default: no direct path.")
    npy_base64: str | None = Field(None, description="samples: a complex array as a .npy file, in base64.")
    real: list[Any] | None = Field(
        None, description="samples: in place of `npy_base64`, the array's real part as nested lists."
    )
    imag: list[Any] | None = Field(None, description="samples: and its imaginary part.")
    axes: AxisNames | None = Field(None, description=f"samples: a name for each axis, out of {', '.join(AXIS_NAMES)}.")
    layout: LayoutName | None = Field(
        None, description="samples: the tool that made the array. It sets `axes` and `port_order`."
    )
    user_axis: Axis | None = Field(None, description="samples: in place of `axes`, the users' axis, from 0. Default 1.")
    antenna_axis: Axis | None = Field(
        None, description="samples: in place of `axes`, the axis of the base station's antennas, from 0. Default 2."
    )
    port_order: PortOrder | None = Field(
        None, description="samples: the antennas' order. Default: the layout's, or `nr`."
    )
    select: Selection | None = Field(
        None, description='samples: the indices to keep, from 0, as in `{"drop": 1, "user": "0,5,40-47"}`.'
    )
    file_indices: Selection | None = Field(
        None,
        description="samples: the original file's indices that the array still holds, after /channels/import has "
        "applied `select`.",
    )
    gain_db: Number | None = Field(None, ge=-300, le=300, description="samples: added to all of them, in dB.")
    site_power_dbm: Number | None = Field(
        None, ge=-400, le=400, description="samples: the power of each other site, in dBm. Default: `power_dbm`."
    )

    _loaded: Loaded | None = PrivateAttr(None)

    @property
    def loaded(self) -> Loaded | None:
        return self._loaded

    @property
    def samples(self) -> Samples | None:
        """Pooled, and in NR port order."""
        return self._loaded.samples if self._loaded else None

    @property
    def trace(self) -> Channels | None:
        """h[time, frequency, user, rx, antenna] in NR port order, if there is a time axis."""
        return self._loaded.reading.trace if self._loaded and "time" in self._loaded.axes else None

    @property
    def trace_pieces(self) -> int:
        """How many traces, one for each sample, follow one another in `trace`."""
        return len(self._loaded.reading.h) if self._loaded else 0

    @property
    def time_in_symbols(self) -> bool:
        return self.layout is not None and LAYOUTS[self.layout].time_in_symbols

    @property
    def order(self) -> PortOrder:
        return self.port_order or (LAYOUTS[self.layout].port_order if self.layout else "nr")

    @property
    def named(self) -> Axes | None:
        """The axes, if they are given or a layout is."""
        return tuple(self.axes) if self.axes else LAYOUTS[self.layout].axes if self.layout else None

    def source(self, open_npy: OpenNpy, limits: ServiceLimits) -> Source | None:
        """Check the fields against the model, and open any samples."""
        for name, value in vars(self).items():
            if value is not None and name not in ("model", *_FIELDS[self.model]):
                owner = next(model for model, fields in _FIELDS.items() if name in fields)
                raise invalid(f"channel.{name}", f"does not apply to {self.model}; set channel.model to {owner}")
        if self.model != "samples":
            return None
        if (self.npy_base64 is None) == (self.real is None and self.imag is None):
            raise invalid("channel", "needs its samples in one way: as npy_base64, or as real and imag")
        if self.npy_base64 is None:
            return _from_lists(self.real, self.imag, limits)
        try:  # some encoders break their lines
            data = base64.b64decode("".join(self.npy_base64.split()), validate=True)
        except (binascii.Error, ValueError):
            raise invalid("channel.npy_base64", "is not base64; encode the content of a .npy file") from None
        return open_npy(data, limits)

    def axes_of(self, shape: Shape, antennas: int | None, users: int | None) -> Axes:
        """The name of each axis of an array. The cell's counts help to explain a wrong shape."""
        numbers = self.model_dump(include={"user_axis", "antenna_axis"}, exclude_none=True)
        if not (axes := self.named):
            picked = self.select or {}
            antennas, users = None if "antenna" in picked else antennas, None if "user" in picked else users
            return numbered_axes(shape, antennas, users, **numbers)
        checked_axes(axes, shape, None if self.axes else self.layout)
        for field, number in numbers.items():
            if (axis := axes.index(field.removesuffix("_axis"))) not in (number, number + len(axes)):
                fault = f"is {number}, and the names of the shape {shape} ({', '.join(axes)}) make it {axis}"
                raise invalid(f"channel.{field}", f"{fault}; give only one of the two")
        return axes

    def selection(self, axes: Axes, shape: Shape) -> tuple[Keep, int, Ints | None]:
        """The positions to load, the serving site, and the users' places in the file if some are left out."""
        keep, places = selected(axes, shape, self.select or {}, self.file_indices or {})
        site = keep.pop(axes.index("site"), [0])[0] if "site" in axes else 0  # the others stay, to interfere
        return keep, int(site), places

    def load(
        self, source: Source, limits: ServiceLimits, array: Array, antennas: int | None, users: int | None
    ) -> Loaded:
        """Read the samples, for a cell with this array and these counts, where they are known."""
        shape = source.shape
        axes = self.axes_of(shape, antennas, users)
        keep, site, places = self.selection(axes, shape)
        if "drop" in axes:
            keep.setdefault(axes.index("drop"), np.array([0]))
        counts = {name: len(keep[n]) if n in keep else shape[n] for n, name in enumerate(axes)}
        for name, wanted in (("antenna", antennas), ("user", users)):
            if wanted not in (None, counts[name]):
                fault = f"gives {counts[name]} {name}s, from the shape {shape} ({', '.join(axes)})"
                cure = f"change the scenario's {name}s, the names of the axes, or {setting('select', f'{name}=...')}"
                raise invalid("channel", f"{fault}, and the scenario has {wanted}; {cure}")
        cure = f"check which axis is the users', or keep fewer, as in {setting('select', 'user=0-99')}"
        require(limits, "max_pool_users", "channel", counts["user"], cure)
        require(limits, "max_pool_users", "channel", counts.get("site", 1), "check which axis is the sites'")

        reading = read(source.take(keep), axes, site, self.gain_db or 0)
        if self.order != "nr":
            reading = reading.with_ports(array.ports(counts["antenna"], self.order))
        guessed = len(shape) > 3 and not (self.named or users or self.user_axis is not None)
        ids = [str(place + 1) for place in (range(counts["user"]) if places is None else places.tolist())]
        self._loaded = Loaded(shape, axes, guessed, reading, Samples(reading.pooled), ids)
        return self._loaded


def changed(old: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A raw `channel` with some fields changed. A new naming of the axes replaces the old, and selections merge."""
    replaced = {
        "layout": ("axes", "user_axis", "antenna_axis", "port_order"),
        "axes": ("layout", "user_axis", "antenna_axis"),
        "user_axis": ("layout", "axes"),
        "antenna_axis": ("layout", "axes"),
    }
    dropped = {name for field in changes for name in replaced.get(field, ())}
    fields = {name: value for name, value in old.items() if name not in dropped} | dict(changes)
    if "layout" in dropped and (tool := LAYOUTS.get(str(choice(old.get("layout"))))) and "layout" not in changes:
        fields.setdefault("port_order", tool.port_order)  # the antennas keep their order under other names
    if old.get("select") and changes.get("select"):
        with suppress(ValueError):  # validation will explain it
            fields["select"] = by_axis(old["select"]) | by_axis(changes["select"])
    return fields


def samples_field(samples: Any, old: Mapping[str, Any]) -> dict[str, Any]:
    """The `channel` that holds a whole array. It keeps what the `old` one says of how to read it."""
    kept = {name: old[name] for name in LAYOUT if name in old}
    return kept | {"model": "samples", "npy_base64": npy_base64(samples)}


def npy_base64(samples: Any) -> str:
    np.save(file := io.BytesIO(), np.asarray(samples), allow_pickle=False)
    return base64.b64encode(file.getbuffer()).decode()


def _from_lists(real_lists: list[Any] | None, imag_lists: list[Any] | None, limits: ServiceLimits) -> Source:
    real, imag = _numbers("real", real_lists), _numbers("imag", imag_lists)
    if real.shape != imag.shape:
        raise invalid("channel.imag", f"has the shape {imag.shape}, but real has {real.shape}; make them equal")

    def take(keep: Keep) -> Channels:
        array = part_of(real + 1j * imag, keep)
        require(limits, "max_channel_values", "channel", array.size, "keep fewer samples")
        return array

    return Source(real.shape, take)


def _numbers(name: str, lists: list[Any] | None) -> np.ndarray:
    if lists is None:
        raise invalid(f"channel.{name}", "is required; give both real and imag")
    try:
        array = np.array(lists, np.float64)
    except (TypeError, ValueError, OverflowError):
        raise invalid(f"channel.{name}", "must be nested lists of numbers, of equal lengths at each level") from None
    if not array.size or array.ndim > 32:
        raise invalid(f"channel.{name}", "is empty, or has over 32 axes; give samples × users × antennas")
    if not np.isfinite(array).all():
        raise invalid(f"channel.{name}", "is not finite; write 0 for NaN, null or infinity where there is no channel")
    return array
