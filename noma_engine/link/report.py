"""What users tell the base station about their channels, for the bits that they have."""

from collections.abc import Sequence
from functools import cached_property
from typing import Literal

import numpy as np

from ..checks import Bools, Ints
from ..nr.codebook import WidebandFormat
from ..nr.type2 import Type2
from . import linalg, pmi, sampling
from .array import Array
from .random_codebook import codebook_error, model_error
from .sampling import Complexes, Reals

Csi = Literal["rvq", "nr_type1", "nr", "codebook", "cell", "constant", "perfect"]

NR_CSI = ("nr_type1", "nr")
PLANNED_CSI = ("rvq", *NR_CSI)  # the others are models for studying the paper
_TOGETHER = 2**16  # grid beams × channels that are searched at once, so that the search stays in the cache


def formats(csi: Csi, antennas: int, array: Array) -> Sequence[WidebandFormat]:
    """The NR formats on offer, by rising size; none under the other models."""
    return pmi.codebook(antennas, array).wideband[: 1 if csi == "nr_type1" else None] if csi in NR_CSI else ()


def bought(offer: Sequence[WidebandFormat], bits: Ints) -> Ints:
    """The index of the largest format that fits in each number of bits; −1 if none does."""
    return np.searchsorted([form.bits for form in offer], bits, side="right") - 1


def reporting(csi: Csi, antennas: int, array: Array, bits: Ints) -> Bools:
    """Whether these bits are enough to say anything."""
    least = formats(csi, antennas, array)[0].bits if csi in NR_CSI else int(csi != "perfect")
    return bits >= least


class Feedback:
    """Channels `h[antenna, user, trial]`, and the reports that any bits would give for them.

    What is random in a report is drawn once, under `seed` and `key`, so that all bit counts share the draw.
    With an `estimation_error` ε, users report on √(1 − ε)·h + √ε·e, where e is white like h of unit mean power.
    """

    def __init__(self, h: Complexes, csi: Csi, array: Array, seed: int, *key: int, estimation_error: float = 0) -> None:
        self.h, self._estimate, self.csi, self._array, self._key = h, h, csi, array, (seed, *key)
        if estimation_error:
            noise = sampling.normal(sampling.generator(*self._key, 4), *h.shape)
            self._estimate = (1 - estimation_error) ** 0.5 * h + estimation_error**0.5 * noise
        self._offer = formats(csi, len(h), array)
        self._table = np.empty((len(h), len(self._offer), *h.shape[1:]), h.dtype)  # NR reports, filled on demand
        self._known = np.zeros(self._table.shape[1:3], bool)

    def reports(self, users: Ints, bits: Ints, trials: slice = slice(None)) -> Complexes:
        """Unit precoders [antenna, entry, trial] for lists of users and their bits. Under NR each must afford one.

        From a random codebook the report is cos θ·conj(h)/‖h‖ + sin θ·e, with e uniform among those orthogonal to it.
        """
        if self._offer:
            self.prepare(users, bits)
            return np.ascontiguousarray(self._table[:, bought(self._offer, bits), users, trials])
        precoders = self._true[:, :, trials].take(users, axis=1)
        if self.csi != "perfect" and len(self.h) > 1:
            error = self._error(users, bits, trials)
            precoders *= np.sqrt(1 - error).astype(precoders.dtype)
            across = self._across[:, :, trials].take(users, axis=1)
            across *= np.sqrt(error).astype(precoders.dtype)
            precoders += across
        return precoders

    def prepare(self, users: Ints, bits: Ints) -> None:
        """Search for these NR reports now. Many at once cost less than one after another."""
        if not self._offer or self._known[(form := bought(self._offer, bits)), users].all():
            return
        wanted = np.zeros_like(self._known)
        wanted[form, users] = True
        wanted &= ~self._known
        self._known |= wanted
        book, (antennas, _, trials) = pmi.codebook(len(self.h), self._array), self.h.shape
        alike: dict[tuple[int, ...], list[int]] = {}
        for user in np.flatnonzero(wanted.any(0)).tolist():
            alike.setdefault(tuple(np.flatnonzero(wanted[:, user]).tolist()), []).append(user)
        vectors = _TOGETHER // (book.size * book.rotations)
        step = max(1, vectors // trials)
        for kinds, members in alike.items():
            type2 = [offered for kind in kinds if isinstance(offered := self._offer[kind], Type2)]
            for some in (members[first : first + step] for first in range(0, len(members), step)):
                for span in (slice(first, first + vectors) for first in range(0, trials, vectors)):
                    h = self._estimate[:, :, span].take(some, axis=1).reshape(antennas, -1)
                    found = [] if kinds[0] else [pmi.type1(book, pmi.pmi(book, h), h.dtype)]
                    if type2:
                        found += pmi.type2(book, h, type2)
                    for kind, precoders in zip(kinds, found, strict=True):
                        self._table[:, kind, some, span] = precoders.reshape(antennas, len(some), -1)

    def blind(self, users: Ints, trials: slice = slice(None)) -> Complexes:
        """For each user a uniform unit vector that owes nothing to any channel."""
        return self._blind[:, :, trials].take(users, axis=1)

    def _error(self, users: Ints, bits: Ints, trials: slice) -> Reals:
        antennas, _, count = self.h.shape
        if self.csi != "codebook":
            return model_error(self.csi, antennas, bits, self._exponentials[users, trials], self.h.real.dtype)
        books = zip(users.tolist(), bits.tolist(), strict=True)
        errors = [codebook_error(sampling.generator(*self._key, 3, user), antennas, b, count) for user, b in books]
        return np.reshape(errors, (-1, count))[:, trials]

    @cached_property
    def _true(self) -> Complexes:
        true = self._estimate.conj()
        true[0] += 1e-12  # gives a direction to a channel that is zero
        return linalg.normalised(true)

    @cached_property
    def _across(self) -> Complexes:
        z = sampling.normal(sampling.generator(*self._key, 0), *self.h.shape)
        return linalg.normalised(z - self._true * (self._true.conj() * z).sum(0))

    @cached_property
    def _exponentials(self) -> Reals:
        return sampling.exponential(sampling.generator(*self._key, 1), *self.h.shape[1:])

    @cached_property
    def _blind(self) -> Complexes:
        z = sampling.normal(sampling.generator(*self._key, 2), *self.h.shape)
        return linalg.normalised(z.astype(self.h.dtype, copy=False))
