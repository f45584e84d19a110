"""Guesses exact relations, such as totals, from a released shape. It sees no rows."""

import math
from collections import Counter
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from .frame import Chart, Floats, Form, Frame
from .start import Estimate, Prior

# A coordinate is suspect if the others explain all but this part of its spread.
_THIN = 0.06
_DENOMINATORS = range(1, 13)
# A slope may be off by this part of what would double the thickness.
_DOUBT = 0.7
# The most chance that arbitrary slopes would look as simple.
_COINCIDENCE = 0.1
# The passes take coefficients of 32 bits.
_LARGEST = 2**31 - 1
# A relation's median is looked for within this many of its spreads.
_REACH = 100

# A free coordinate, by its place, and the coefficients of a form that can replace it.
_Relations = Iterator[tuple[int, dict[int, int]]]


class Guesser:
    """Offers each relation once."""

    def __init__(self) -> None:
        self._tried: set[tuple[tuple[int, int], ...]] = set()

    def guess(self, estimate: Estimate) -> tuple[Chart, dict[int, Prior]]:
        """A chart with new coordinates that may be constant, and where to look for each."""
        frame = estimate.frame
        found = dict(self._new(frame, _collapsed(estimate)))
        found = found or dict(self._new(frame, _thin_relations(frame)))
        chart = frame.chart.replaced({j: form for j, (form, _) in found.items()})
        return chart, {j: Prior(within) for j, (_, within) in found.items()}

    def _new(self, frame: Frame, relations: _Relations) -> Iterator[tuple[int, tuple[Form, range]]]:
        free = frame.chart.free
        for i, terms in relations:
            form = Form({free[k]: c for k, c in terms.items()})
            weights = np.zeros(len(free))
            weights[list(terms)] = list(terms.values())
            middle = round(float(weights @ frame.centre))
            reach = math.ceil(_REACH * np.linalg.norm(weights @ frame.root)) + 1
            key = tuple(frame.chart.in_columns(form).terms.items())
            fits = all(abs(c) <= _LARGEST for _, c in key) and abs(middle) + reach < 2**52
            if fits and key not in self._tried:
                self._tried.add(key)
                yield free[i], (form, range(middle - reach, middle + reach + 1))


def _collapsed(estimate: Estimate) -> _Relations:
    """A coordinate can turn out constant once others are pinned, or outliers have faded."""
    shrunk = estimate.frame.spreads / [estimate.spreads[j] for j in estimate.frame.chart.free]
    for i in np.flatnonzero(shrunk < _THIN / 2 * np.median(shrunk)).tolist():
        yield i, {i: 1}


def _thin_relations(frame: Frame) -> _Relations:
    spreads = frame.spreads
    axes = frame.root / spreads[:, None]
    basis = _spanning(axes)
    inverse = np.linalg.pinv(axes[basis])
    for i in sorted(set(range(len(axes))) - set(basis)):
        slopes = axes[i] @ inverse
        thickness = np.linalg.norm(axes[i] - slopes @ axes[basis])
        units = spreads[i] / spreads[basis]
        errors = _DOUBT * thickness * np.linalg.norm(inverse, axis=0) * units
        simple = [_simplest(*pair) for pair in zip(slopes * units, errors, strict=True)]
        simple = _as_total(simple, slopes * units, errors)
        if math.prod(chance for _, chance in simple) > _COINCIDENCE:
            continue
        rounded = np.array([float(slope) for slope, _ in simple]) / units
        if np.linalg.norm(axes[i] - rounded @ axes[basis]) <= 2.5 * thickness:
            common = math.lcm(*(slope.denominator for slope, _ in simple))
            terms = {k: int(-s * common) for k, (s, _) in zip(basis, simple, strict=True) if s}
            if all(abs(c) <= _LARGEST for c in (common, *terms.values())):
                yield i, {i: common, **terms}


def _spanning(axes: Floats) -> list[int]:
    """Rows that explain all others, by Gram and Schmidt's process with pivots."""
    rest, basis = axes.copy(), []
    while (sizes := np.linalg.norm(rest, axis=1)).max() > _THIN:
        basis.append(int(sizes.argmax()))
        unit = rest[basis[-1]] / sizes.max()
        rest -= np.outer(rest @ unit, unit)
    return basis


def _as_total(
    simple: list[tuple[Fraction, float]], slopes: Floats, errors: Floats
) -> list[tuple[Fraction, float]]:
    """Where most slopes agree, as a total's do, those that are too small to tell may agree too."""
    [(common, count)] = Counter(s for s, _ in simple if s).most_common(1) or [(Fraction(0), 0)]
    if count < 3:
        return simple
    return [
        (common, 1)
        if not near and abs(slope - common) <= min(error, abs(slope) + error / 3)
        else (near, chance)
        for (near, chance), slope, error in zip(simple, slopes, errors, strict=True)
    ]


def _simplest(slope: float, error: float) -> tuple[Fraction, float]:
    """A simple number within the error, and the chance of one so simple; infinite if none is."""
    if abs(slope) <= error:
        return Fraction(0), 1
    # Columns may have different steps, which are usually powers of ten.
    power = Fraction(10) ** round(math.log10(abs(slope))) * (1 if slope > 0 else -1)
    if abs(slope - power) <= error:
        return power, min(1, 2 * error / abs(slope))
    for denominator in _DENOMINATORS:
        near, chance = Fraction(round(slope * denominator), denominator), 2 * error * denominator**2
        if abs(slope - near) <= error and chance < 1:
            return near, chance
    return Fraction(0), math.inf
