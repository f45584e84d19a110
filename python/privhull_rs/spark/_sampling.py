"""A secret Poisson sample, and the larger ε it pays for. docs/proofs/spark.md has the proof."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

import numpy as np
import pyarrow as pa
from pyspark import TaskContext
from pyspark.sql import DataFrame

from .._mechanisms.contributions import random_words
from .._mechanisms.counting import COUNT_SHARE
from .._mechanisms.noise import discrete_laplace, exp_below
from .._mechanisms.tails import log_above
from .._native.random import Rng
from ._jobs import Secret, map_batches

_WORDS = 1 << 64


@dataclass(frozen=True)
class Sampling:
    """Each row is kept with probability ``rate``, and the draw on those may cost ``epsilon``."""

    rate: Fraction
    epsilon: Fraction

    @classmethod
    def choose(cls, epsilon: Fraction, rows: int, wanted: int, rng: Rng) -> "Sampling":
        """With the sample and the draw, this costs ``epsilon`` for a row that comes or goes."""
        counting = COUNT_SHARE * epsilon
        noisy = rows + discrete_laplace(rng, counting)
        # A multiple of 2**-64, so that one random word is an exact coin.
        rate = Fraction(max(wanted * _WORDS // max(noisy, wanted), 1), _WORDS)
        return cls(rate, amplified(epsilon - counting, rate))

    def sample(self, frame: DataFrame, secret: Secret) -> DataFrame:
        """Spark's own `sample` and `rand` have 64-bit seeds, which show in the query plan."""
        return frame if self.rate == 1 else map_batches(frame, partial(self._keep, secret))

    def _keep(self, secret: Secret, batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        task = TaskContext.get()
        assert task is not None
        rng = secret.rng("sample", task.partitionId())
        threshold = np.uint64(int(self.rate * _WORDS))
        for batch in batches:
            yield batch.filter(random_words(len(batch), rng) < threshold)


def amplified(epsilon: Fraction, rate: Fraction) -> Fraction:
    """An ε₀ of at least ``epsilon`` with ``1 + rate * (exp(ε₀) - 1) <= exp(epsilon)``."""
    growth = 1 + (exp_below(epsilon) - 1) / rate
    return max(epsilon, -log_above(1 / growth))
