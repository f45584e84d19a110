"""Which normals and candidates are tried. These coins see no row, and could be public."""

import math
from typing import NamedTuple

import numpy as np

from ..._privacy import Coins
from .frame import Floats


class Chance(NamedTuple):
    coins: Coins

    def uniform(self, low: float, high: float, *shape: int) -> Floats:
        return low + (high - low) * self.coins.uniform(math.prod(shape)).reshape(shape)

    def sizes(self, *shape: int) -> Floats:
        """From 1/50 to 1, and as often small as large."""
        return np.asarray(50 ** self.uniform(-1, 0, *shape))

    def vectors(self, count: int, dimension: int) -> Floats:
        """In any direction, with a length of about 1."""
        entries = self.uniform(-1, 1, 3, count, dimension).sum(axis=0)
        return np.asarray(entries / math.sqrt(dimension))

    def among(self, rows: Floats, count: int) -> Floats:
        return rows[self.coins.words(count) % len(rows)]


def unit(vectors: Floats) -> Floats:
    return np.asarray(vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300))
