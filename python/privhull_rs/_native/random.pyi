from collections.abc import Sequence
from fractions import Fraction
from typing import final

__all__ = ["Base", "Lattice", "Masses", "Rng"]

@final
class Rng:
    """ChaCha20 with a 32-byte key."""

    def __new__(cls, key: bytes) -> Rng: ...
    def split(self) -> Rng:
        """An independent generator."""
    def keys(self, count: int) -> bytes:
        """The keys that so many calls of `split` would use, one after another."""
    def geometric(self, rate: Fraction) -> int:
        """An integer ``g >= 0`` with probability proportional to ``exp(-rate * g)``."""
    def below(self, limit: int) -> int:
        """Uniform on ``range(limit)``."""
    def choose(self, groups: Sequence[Masses]) -> tuple[int, int]:
        """A group and an index in it, with probability exactly proportional to that mass."""
    def picks_first(self, ticket: int, pair: Masses) -> bool:
        """Whether a uniform number in [0, 1), whose leading 32 bits are ``ticket``, is below the
        first mass's share of the two."""

@final
class Masses:
    """A list of exact weights."""

@final
class Base:
    """The base b > 1 of an exponential mechanism."""

    def __new__(cls, base: Fraction) -> Base: ...
    def masses(self, terms: Sequence[tuple[int, int, int]]) -> Masses:
        """The weight ``p / q * b**k`` for each ``(p, q, k)``."""
    def level(self, rng: Rng, high: int) -> int:
        """A level in ``0..high`` that is at most ``k`` with probability ``b**(k - high)``."""

@final
class Lattice:
    """The public lattice in a cube. Its points are homogeneous: ``[w, w * x1, ..., w * xd]``."""

    def __new__(cls, sides: Sequence[int]) -> Lattice: ...
    @property
    def fineness(self) -> int:
        """Neighbouring points are ``2**-fineness`` apart."""
    def point(self, indices: Sequence[int]) -> list[int]: ...
    def draw(self, rng: Rng) -> list[int]:
        """A uniform lattice point."""
