"""The default mechanism: one exponential mechanism over flats, meshes, their points, and refusal.

    P(flat or mesh f, point y of f)  ∝  prior(f) · b**score(f, y) / (points of f)
    P(refusal)                       ∝  W · b**(its score), plus the prior of codes that are no flat

On a flat, the score is the depth of y among the rows on it, capped by its votes. On a mesh it is
the depth among all rows, capped by the rows that are as round. `Terms` caps them all.
docs/proofs/adaptive.md has the proof.

The draw is by rejection. Each *proposer* covers some outcomes with masses that are at least
their weights. A round picks a mass, and its proposer makes one attempt, which returns each
outcome with probability weight / mass. After a rejection the proposer may lower its masses, and
the next round starts from the top. So every round that ends the loop has the law above.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple, Protocol

from ..._domain.domain import Cube
from ..._domain.levels import powers_of
from ..._domain.rows import GridRows
from ..._native.adaptive import Ballots, Section
from ..._native.random import Masses
from ..._privacy import Bits
from ..._privacy.rounding import log_of
from ..flats import Flat, coordinates, draw_flat, homogeneous
from ..request import GridPoint
from .prior import Choices, Mesh, MeshedBox, Prior, Roundness


class Terms(NamedTuple):
    base: Fraction
    # No point scores more.
    cap: int
    refusal_weight: Fraction
    refusal_score: int


def sample(
    rows: GridRows, cube: Cube, slots: int, terms: Terms, bits: Bits, ticket: Callable[[], int]
) -> GridPoint | None:
    """One draw. Where the refusal outweighs all else, the first round needs no geometry: it has
    only the refusal's mass, and b**cap for the rest. So a tiny table mostly ends there, and does
    for certain if its ticket is high: `_methods/tiny_groups.py` relies on that."""
    lead = (terms.cap - terms.refusal_score) * log_of(terms.base)
    shortcut = lead <= log_of(terms.refusal_weight)
    if shortcut:
        refusal = (*terms.refusal_weight.as_integer_ratio(), terms.refusal_score)
        masses = powers_of(terms.base).masses([(1, 1, terms.cap), refusal])
        if not bits.picks_first(ticket(), masses):
            return None
    draw = Draw(Ballots(rows, slots, bits), Prior.of(cube), terms, bits)
    outcome = draw.try_prior() if shortcut else _Rejected()
    while isinstance(outcome, _Rejected):
        outcome = draw.whole.rounds(draw.others)
    # The proposers refer back to the draw. That cycle would keep the dealt rows in memory.
    del draw.whole, draw.others
    return outcome


class _Rejected:
    """An attempt that returned nothing. `None` is an outcome: the refusal."""


class _Proposer(Protocol):
    masses: Masses

    def attempt(self, index: int) -> GridPoint | _Rejected | None: ...


class Draw:
    """One draw from the mechanism, on rows that have been dealt."""

    def __init__(self, ballots: Ballots, prior: Prior, terms: Terms, bits: Bits) -> None:
        self.ballots, self.prior, self.cap, self.bits = ballots, prior, terms.cap, bits
        self.sides, self.powers, self.rate = (
            prior.sides,
            powers_of(terms.base),
            log_of(terms.base),
        )
        self.roundness = Roundness(ballots.count_zeros(prior.rulers), prior.rulers)
        self.whole = _Opened(self, prior.space, self.section(prior.space), prior.whole)
        listed = _Listed(self)
        self.others: list[_Proposer] = [_Refusal(self, terms), listed]
        self.others.append(_Floor(self, listed))
        self.others += (_Meshes(self, box) for box in prior.boxes)

    def try_prior(self) -> GridPoint | _Rejected | None:
        """One attempt at all outcomes but the refusal, under the mass b**cap."""
        prior, level = self.prior, self.powers.level(self.bits, self.cap)
        _, part = self.bits.choose([self.weigh(*((share, 0) for share in prior.parts))])
        if part < 2:
            return self.try_flat(self.any_flat() if part else prior.space, level)
        box = prior.boxes[part // 2 - 1]
        return self.try_mesh(box, box.finest if part % 2 else box.draw(self.bits), level)

    def any_flat(self) -> Flat | None:
        """A flat below the whole space, by its prior, or ``None`` for a code that is no flat."""
        return draw_flat(self.bits.below(len(self.sides)), self.sides, self.bits)

    def try_flat(self, flat: Flat | None, level: int) -> GridPoint | _Rejected | None:
        if flat is None:
            return _Rejected() if level else None
        outcome = self.try_uniform(flat, level)
        return _Rejected() if isinstance(outcome, Section) else outcome

    def try_mesh(self, box: MeshedBox, mesh: Mesh, level: int) -> GridPoint | _Rejected:
        """A uniform point of ``mesh``, if its score reaches ``level``."""
        if level <= self.roundness.cap(mesh):
            point = box.draw_point(mesh, self.bits)
            if point and (level == 0 or self.whole.section.reaches(homogeneous(point), level)):
                return point
        return _Rejected()

    def weigh(self, *terms: tuple[Fraction, int]) -> Masses:
        """``weight * b**score`` for each pair."""
        return self.powers.masses([(*w.as_integer_ratio(), score) for w, score in terms])

    def is_worth_lowering(self, ceiling: int) -> bool:
        """Whether b**ceiling is so far above 1 that listing more outcomes saves rejections.
        It affects the running time alone."""
        return ceiling * self.rate > 2

    def section(self, flat: Flat) -> Section:
        return self.ballots.section(flat.equations(), flat.chart)

    def try_uniform(self, flat: Flat, level: int) -> GridPoint | Section | None:
        """A uniform lattice point of ``flat`` if its score reaches ``level``, else the section."""
        point = flat.lattice(self.sides).draw(self.bits)
        if level > 0 and not (section := self.section(flat)).reaches(point, level):
            return section
        return flat.lift(coordinates(point), self.sides)


class _Refusal:
    def __init__(self, draw: Draw, terms: Terms) -> None:
        self.masses = draw.weigh((terms.refusal_weight, terms.refusal_score))

    def attempt(self, index: int) -> None:
        return None


class _Opened:
    """One flat, under an envelope that follows its regions of depth."""

    def __init__(self, draw: Draw, flat: Flat, section: Section, weight: Fraction) -> None:
        self.draw, self.flat, self.section = draw, flat, section
        lattice = flat.lattice(draw.sides)
        self.envelope = section.envelope(lattice, draw.powers, weight, draw.cap)
        self.masses = self.envelope.masses()

    def _lift(self, point: list[int]) -> GridPoint | None:
        return self.flat.lift(coordinates(point), self.draw.sides)

    def attempt(self, index: int) -> GridPoint | _Rejected | None:
        point = self.envelope.attempt(index, self.draw.bits)
        if point is not None:
            return self._lift(point)
        self.masses = self.envelope.masses()
        return _Rejected()

    def rounds(self, others: Sequence[_Proposer]) -> GridPoint | _Rejected | None:
        """Some rounds among this envelope and ``others``, in one call to Rust."""
        pick, point = self.envelope.rounds([other.masses for other in others], self.draw.bits)
        if pick is not None:
            return others[pick[0]].attempt(pick[1])
        return _Rejected() if point is None else self._lift(point)


class _Listed:
    """The flats that may have many votes, each under prior · b**(a bound on its votes)."""

    def __init__(self, draw: Draw) -> None:
        self.draw = draw
        # Every flat ever listed, the opened ones included. The floor leaves them all alone.
        self.known: set[Flat] = set()
        self.waiting: list[tuple[Flat, Fraction, int]] = []
        self._weigh()

    def _weigh(self) -> None:
        self.masses = self.draw.weigh(*((prior, bound) for _, prior, bound in self.waiting))

    def list_above(self, floor: int) -> None:
        bounds: dict[Flat, int] = {}
        for equations, bound in self.draw.ballots.flats_above(floor):
            flat = Flat.from_equations(equations)
            if flat.is_in_prior(self.draw.sides):
                bounds[flat] = max(bound, bounds.get(flat, 0))
        for flat in sorted(bounds.keys() - self.known):
            self.known.add(flat)
            prior = self.draw.prior.of_flat(flat.dimension, flat.height)
            self.waiting.append((flat, prior, min(bounds[flat], self.draw.cap)))
        self._weigh()

    def attempt(self, index: int) -> GridPoint | _Rejected | None:
        flat, prior, bound = self.waiting[index]
        section = self.draw.try_uniform(flat, self.draw.powers.level(self.draw.bits, bound))
        if not isinstance(section, Section):
            return section
        if flat.dimension == 0:
            self.waiting[index] = (flat, prior, min(section.votes, self.draw.cap))
        else:
            del self.waiting[index]
            self.draw.others.append(_Opened(self.draw, flat, section, prior))
        self._weigh()
        return _Rejected()


class _Floor:
    """All other flats and all codes that are no flat, under prior · b**ceiling."""

    def __init__(self, draw: Draw, listed: _Listed) -> None:
        self.draw, self.listed = draw, listed
        self.is_rough = True
        self._set(draw.ballots.most_votes())

    def _set(self, ceiling: int) -> None:
        self.ceiling = min(ceiling, self.draw.cap)
        self.masses = self.draw.weigh((self.draw.prior.flats, self.ceiling))

    def attempt(self, index: int) -> GridPoint | _Rejected | None:
        draw = self.draw
        level = draw.powers.level(draw.bits, self.ceiling)
        if (flat := draw.any_flat()) not in self.listed.known:
            outcome = draw.try_flat(flat, level)
            if not isinstance(outcome, _Rejected):
                return outcome
        if draw.is_worth_lowering(self.ceiling):
            # The first listing finds a tighter bound on all votes, which is often enough.
            lower, self.is_rough = self.ceiling // (1 if self.is_rough else 2), False
            self.listed.list_above(lower)
            self._set(min(lower, draw.ballots.most_votes()))
        return _Rejected()


class _Meshes:
    """One box's meshes, under prior · b**ceiling. Those with a higher cap join the whole space."""

    def __init__(self, draw: Draw, box: MeshedBox) -> None:
        self.draw, self.box = draw, box
        self.known: set[Mesh] = set()
        self.misses = 0
        self.ceiling = min(draw.cap, draw.roundness.most)
        self._hand_over(((0,),) * len(draw.sides))
        self._lower()

    def _hand_over(self, zeros: Choices) -> None:
        draw = self.draw
        for mesh, weighted in self.box.meshes(zeros):
            if mesh not in self.known:
                draw.whole.envelope.add_mesh(weighted, min(draw.roundness.cap(mesh), draw.cap))
                self.known.add(mesh)

    def _lower(self) -> None:
        """Gives the meshes that reach the ceiling to the whole space's envelope, and lowers the
        ceiling. It waits until the rejections so far have taken as long as that would."""
        if self.draw.is_worth_lowering(self.ceiling):
            zeros, below = self.draw.roundness.reaching(self.ceiling)
            if math.prod(map(len, zeros)) <= 4 + self.misses:
                self._hand_over(zeros)
                self.ceiling = below
        self.masses = self.draw.weigh((self.box.share, self.ceiling))

    def attempt(self, index: int) -> GridPoint | _Rejected:
        draw = self.draw
        level, mesh = draw.powers.level(draw.bits, self.ceiling), self.box.draw(draw.bits)
        if mesh not in self.known:
            outcome = draw.try_mesh(self.box, mesh, level)
            if not isinstance(outcome, _Rejected):
                return outcome
        self.misses += 1
        self._lower()
        return _Rejected()
