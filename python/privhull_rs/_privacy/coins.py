"""Secret choices that look at no row, and so cost nothing: samples, orders and random groups."""

import hashlib
import hmac
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._native.groups import Groups, runs_holding_zero
from .._native.random import Rng

# The random bits that the filter lends to a sampler. The name is a type, and constructs nothing.
if TYPE_CHECKING:
    Bits: TypeAlias = Rng
else:
    Bits = object

_WORDS = 1 << 64
_EVERY_ROW = Fraction(1)
# Coins are tossed for so many rows at a time, to save memory.
_BLOCK_ROWS = 1 << 16

# A ticket is the leading bits of a uniform number: see `PrivacyFilter.ticket`.
TICKET_BITS = 32


def rate_for(wanted: int, rows: int) -> Fraction:
    """About ``wanted / rows``: a positive multiple of 2**-64, so that one word is an exact coin."""
    if rows <= wanted:
        return _EVERY_ROW
    return Fraction(max(wanted * _WORDS // rows, 1), _WORDS)


class Coins:
    def __init__(self, rng: Rng) -> None:
        self._rng = rng

    def words(self, count: int) -> NDArray[np.uint64]:
        """Independent and uniform."""
        return np.frombuffer(self._rng.keys((count + 3) // 4), "<u8")[:count]

    def uniform(self, count: int) -> NDArray[np.float64]:
        """Floats from 0 to 1."""
        return np.asarray(self.words(count) / float(_WORDS))

    def sample(self, rows: int, rate: Fraction) -> NDArray[np.bool_]:
        """Marks each row with chance ``rate``, or just under, by a coin of its own."""
        if rate == 1:
            return np.ones(rows, bool)
        marks, limit = np.empty(rows, bool), np.uint64(int(rate * _WORDS))
        for start in range(0, rows, _BLOCK_ROWS):
            block = marks[start : start + _BLOCK_ROWS]
            np.less(self.words(len(block)), limit, out=block)
        return marks

    def groups(self, rows: NDArray[np.float64], size: int) -> Groups:
        """Of just so many rows. A row that comes or goes changes, adds or drops one of them."""
        return Groups(rows, size, self._rng)

    def runs_holding_zero(self, rows: NDArray[np.float64], groups: int) -> int:
        """Each row joins one of so many groups by its own coin, and moves this by at most 1."""
        return runs_holding_zero(rows, groups, self._rng)


@dataclass(frozen=True)
class Secret:
    """A key that can travel to Spark's workers, so that every attempt at a task agrees."""

    _key: bytes = field(repr=False)

    def coins(self, *purpose: object) -> Coins:
        """The same coins wherever ``purpose`` is the same, and independent ones elsewhere."""
        return Coins(self._generator(purpose))

    def _generator(self, purpose: object) -> Rng:
        return Rng(hmac.digest(self._key, ascii(purpose).encode(), "sha256"))

    def _tickets_for(self, purpose: object) -> Iterator[int]:
        """Eight of them. Every tiny group pays for this, and BLAKE2 is quicker than HMAC."""
        hashed = hashlib.blake2s(ascii(purpose).encode(), key=self._ticket_key)
        yield from struct.unpack("<8I", hashed.digest())

    @cached_property
    def _ticket_key(self) -> bytes:
        # The `ascii` of no purpose is this text, so no generator has the same key.
        return hmac.digest(self._key, b"key of the tickets", "sha256")
