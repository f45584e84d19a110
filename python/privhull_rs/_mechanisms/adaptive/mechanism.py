"""The default mechanism: one exponential mechanism over flats, their points, and refusal.

    P(flat f, lattice point y of f)  ∝  prior(f) · b**score(f, y) / (lattice points of f)
    P(refusal)                       ∝  W, plus what the prior spends on codes that are no flat

The score is the depth of y among the rows on f, capped by the votes for f. docs/proofs/adaptive.md
has the proof.

The draw is by rejection. Each *proposer* covers some outcomes with masses that are at least
their weights. A round picks a mass, and its proposer makes one attempt, which returns each
outcome with probability weight / mass. After a rejection the proposer may lower its masses, and
the next round starts from the top. So every round that ends the loop has the law above.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Protocol

from ..._native.adaptive import Ballots, Section
from ..._native.random import Base, Masses, Rng
from ..flats import Flat, coordinates, draw_flat, prior
from ..request import GridPoint, GridRows


class _Rejected:
    """An attempt that returned nothing. `None` is an outcome: the refusal."""


class _Proposer(Protocol):
    masses: Masses

    def attempt(self, index: int) -> GridPoint | _Rejected | None: ...


class Draw:
    """One draw from the mechanism, on rows that have been dealt."""

    def __init__(
        self,
        ballots: Ballots,
        sides: Sequence[int],
        base: Fraction,
        refusal_weight: Fraction,
        rng: Rng,
    ) -> None:
        self.ballots, self.sides, self.base, self.rng = ballots, sides, base, rng
        self.powers = Base(base)
        self.proposers: list[_Proposer] = [_Refusal(self, refusal_weight)]

    def over_all_flats(self) -> GridPoint | None:
        listed = _Listed(self)
        self.proposers += [listed, _Floor(self, listed)]
        return self.in_whole_space(Fraction(1, 2))

    def in_whole_space(self, weight: Fraction) -> GridPoint | None:
        whole = Flat.whole(len(self.sides))
        self.proposers.append(_Opened(self, whole, self.section(whole), weight))
        while True:
            picked, index = self.rng.choose([proposer.masses for proposer in self.proposers])
            outcome = self.proposers[picked].attempt(index)
            if not isinstance(outcome, _Rejected):
                return outcome

    def section(self, flat: Flat) -> Section:
        return self.ballots.section(flat.equations(), flat.chart)

    def try_uniform(self, flat: Flat, level: int) -> GridPoint | Section | None:
        """A uniform lattice point of ``flat`` if its score reaches ``level``, else the section."""
        point = flat.lattice(self.sides).draw(self.rng)
        if level > 0 and not (section := self.section(flat)).reaches(point, level):
            return section
        return flat.lift(coordinates(point), self.sides)


class _Refusal:
    def __init__(self, draw: Draw, weight: Fraction) -> None:
        self.masses = draw.powers.masses([(weight.numerator, weight.denominator, 0)])

    def attempt(self, index: int) -> None:
        return None


class _Opened:
    """One flat, under an envelope that follows its regions of depth."""

    def __init__(self, draw: Draw, flat: Flat, section: Section, weight: Fraction) -> None:
        self.draw, self.flat = draw, flat
        self.envelope = section.envelope(flat.lattice(draw.sides), draw.powers, weight)
        self.masses = self.envelope.masses()

    def attempt(self, index: int) -> GridPoint | _Rejected | None:
        point = self.envelope.attempt(index, self.draw.rng)
        if point is not None:
            return self.flat.lift(coordinates(point), self.draw.sides)
        self.masses = self.envelope.masses()
        return _Rejected()


class _Listed:
    """The flats that may have many votes, each under prior · b**(a bound on its votes)."""

    def __init__(self, draw: Draw) -> None:
        self.draw = draw
        # Every flat ever listed, the opened ones included. The floor leaves them all alone.
        self.known: set[Flat] = set()
        self.waiting: list[tuple[Flat, int, int]] = []
        self._weigh()

    def _weigh(self) -> None:
        self.masses = self.draw.powers.masses([(1, odds, bound) for _, odds, bound in self.waiting])

    def list_above(self, floor: int) -> None:
        bounds: dict[Flat, int] = {}
        for equations, bound in self.draw.ballots.flats_above(floor):
            flat = Flat.from_equations(equations)
            bounds[flat] = max(bound, bounds.get(flat, 0))
        for flat in sorted(bounds.keys() - self.known):
            self.known.add(flat)
            self.waiting.append((flat, prior(flat, self.draw.sides).denominator, bounds[flat]))
        self._weigh()

    def attempt(self, index: int) -> GridPoint | _Rejected | None:
        flat, odds, bound = self.waiting[index]
        section = self.draw.try_uniform(flat, self.draw.powers.level(self.draw.rng, bound))
        if not isinstance(section, Section):
            return section
        if flat.dimension == 0:
            self.waiting[index] = (flat, odds, section.votes)
        else:
            del self.waiting[index]
            self.draw.proposers.append(_Opened(self.draw, flat, section, Fraction(1, odds)))
        self._weigh()
        return _Rejected()


class _Floor:
    """All other flats and all codes that are no flat, under prior · b**ceiling."""

    def __init__(self, draw: Draw, listed: _Listed) -> None:
        self.draw, self.listed = draw, listed
        self._set(draw.ballots.most_votes())

    def _set(self, ceiling: int) -> None:
        self.ceiling = ceiling
        self.masses = self.draw.powers.masses([(1, 2, ceiling)])

    def attempt(self, index: int) -> GridPoint | _Rejected | None:
        draw = self.draw
        level = draw.powers.level(draw.rng, self.ceiling)
        flat = draw_flat(draw.rng.below(len(draw.sides)), draw.sides, draw.rng)
        if flat is None:
            if level == 0:
                return None
        elif flat not in self.listed.known:
            outcome = draw.try_uniform(flat, level)
            if not isinstance(outcome, Section):
                return outcome
        # Steering only: a floor that is close to its weight is not worth a longer list.
        if self.ceiling * math.log(draw.base) > 2:
            self.listed.list_above(self.ceiling // 2)
            self._set(self.ceiling // 2)
        return _Rejected()


def sample_adaptive(
    rows: GridRows, sides: Sequence[int], base: Fraction, refusal_weight: Fraction, rng: Rng
) -> GridPoint | None:
    """The paper's base case: the same draw without flats, where the whole space has prior 1."""
    ballots = Ballots(rows, sides, None, len(rows), rng)
    return Draw(ballots, sides, base, refusal_weight, rng).in_whole_space(Fraction(1))
