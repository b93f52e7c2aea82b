"""Argument checks that raise `InvalidInput`."""

import math
import sys
from collections.abc import Hashable
from numbers import Real
from typing import Any, TypeVar, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import InvalidInput
from .parallel import Progress

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
T = TypeVar("T")

_MOST_ANTENNAS = 2**20


def number(field: str, value: Any, low: float, high: float = math.inf) -> float:
    """`value` as a finite float from `low` to `high`."""
    if isinstance(value, int) and abs(value) > sys.float_info.max:
        raise InvalidInput(field, "is too large for a float")
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InvalidInput(field, f"must be a finite number, not {value!r}")
    if not low <= float(value) <= high:
        least, most = (end if isinstance(end, int) else f"{end:g}" for end in (low, high))
        span = f"at least {least}" if high == math.inf else f"from {least} to {most}"
        raise InvalidInput(field, f"must be {span}, not {value}")
    return float(value)


def positive(field: str, value: Any) -> float:
    """`value` as a finite float above zero."""
    if number(field, value, -math.inf) <= 0:
        raise InvalidInput(field, f"must be above 0, not {value}")
    return float(value)


def whole(field: str, value: Any, low: int, high: float = math.inf) -> int:
    """`value` as an integer from `low` to `high`."""
    if not number(field, value, low, high).is_integer():
        raise InvalidInput(field, f"must be a whole number, not {value}")
    return int(value)


def antennas(value: Any) -> int:
    return whole("antennas", value, 1, _MOST_ANTENNAS)


def flag(field: str, value: Any) -> bool:
    if not isinstance(value, int | np.bool_ | np.integer) or value not in (0, 1):
        raise InvalidInput(field, "must be True or False")
    return bool(value)


def items(field: str, values: Any) -> list[Any]:
    try:
        return list(values)
    except TypeError:
        raise InvalidInput(field, f"must be a list, not {type(values).__name__}") from None


def progress(value: Any) -> Progress:
    """The caller's function, or for None one that does nothing."""
    if value is not None and not callable(value):
        raise InvalidInput("progress", f"must be a function of the share that is done, not {type(value).__name__}")
    return (lambda _: None) if value is None else value


def rectangular(field: str, values: ArrayLike) -> NDArray[Any]:
    """`values` as an array of any shape and type."""
    try:
        return np.asarray(values)
    except ValueError:
        raise InvalidInput(field, "must have rows of equal lengths") from None


def regularization(value: Any) -> float:
    return min(positive("regularization", value), 1e6)  # a larger one changes no beam


def channels(field: str, values: ArrayLike, *, empty: bool = False) -> NDArray[np.complexfloating]:
    """`values` as an array of finite complex numbers, in single precision if it came so."""
    try:
        array = np.asarray(values)
        single = array.dtype in (np.float32, np.complex64)
        array = array.astype(np.complex64 if single else np.complex128, casting="same_kind", copy=False)
    except (TypeError, ValueError):
        raise InvalidInput(field, "must be an array of complex numbers") from None
    if not array.size and not empty:
        raise InvalidInput(field, f"is empty; its shape is {array.shape}")
    if not np.isfinite(np.ascontiguousarray(array).view(array.real.dtype)).all():
        raise InvalidInput(field, "holds NaN or infinity; write 0 where a user has no channel")
    return array


def choice(field: str, value: Any, literal: Any) -> None:
    """Require `value` to be one of the strings of a `Literal` type."""
    if not isinstance(value, Hashable) or value not in get_args(literal):
        raise InvalidInput(field, f"must be one of {', '.join(get_args(literal))}, not {value!r}")


def instance(field: str, value: Any, kind: Any) -> None:
    if not isinstance(value, kind):
        name = " or ".join(option.__name__ for option in get_args(kind) or [kind])
        raise InvalidInput(field, f"must be a {name}, not {type(value).__name__}")


def optional(field: str, value: Any, default: T) -> T:
    """`value`, which must be of the default's class, or for None the default."""
    instance(field, value := default if value is None else value, type(default))
    return value


def per_user(field: str, values: ArrayLike, users: int | None = None, *, signed: bool = False) -> Floats:
    """A read-only copy of `values`: one finite number for each user, not negative unless `signed`."""
    try:
        array = np.asarray(values).astype(np.float64, casting="same_kind")
    except (TypeError, ValueError):
        raise InvalidInput(field, "must be a list of real numbers, one for each user") from None
    if array.ndim != 1 or not array.size or users not in (None, array.size):
        wanted = f"each of the {users} users" if users else "each user"
        raise InvalidInput(field, f"must hold one number for {wanted}; its shape is {array.shape}")
    if not ((array.min() > -math.inf if signed else array.min() >= 0) and array.max() < math.inf):
        raise InvalidInput(field, "must hold finite numbers" + ", none below 0" * (not signed))
    array.flags.writeable = False
    return array


def whole_per_user(field: str, values: ArrayLike, users: int | None = None) -> Ints:
    """As `per_user`, for whole numbers."""
    array = per_user(field, values, users)
    if array.max() > 2**53 or (array % 1).any():
        raise InvalidInput(field, "must hold whole numbers below 2^53")
    result = array.astype(np.int64)
    result.flags.writeable = False
    return result
