"""What a call wants from each set of rows, and all that follows from that without seeing any."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from .._domain import policy
from .._domain.domain import Domain
from .._domain.rows import MAX_ROWS
from .._privacy import Allowance
from .._privacy.rounding import log_of
from . import medians
from .request import Method, Request


@dataclass(frozen=True)
class Goal:
    method: Method
    # True for `interior_point`, which promises membership of the hull; false for `median`.
    membership: bool
    # If given, a bound on the point's depth must hold with this probability.
    depth_confidence: Fraction | None = None
    # If given, intervals must hold the columns' medians with this probability.
    confidence: Fraction | None = None
    # Whether those are the medians of the population from which the rows were drawn.
    population: bool = False
    # If any are given, each column's count and its quantiles at these levels replace the point.
    levels: tuple[Fraction, ...] = ()
    # Whether those must come with sketches, from which margins are made.
    sketches: bool = False
    interval_share: Fraction = policy.INTERVAL_SHARE
    # The number of groups that the call draws a point for.
    groups: int = 1

    def is_by_column(self, columns: int) -> bool:
        """Whether the point is each column's own median. In one column that is the deepest too."""
        name = self.method.name
        if columns == 1 or self.levels:
            return name in ("auto", "adaptive", "directions")
        wide = name == "auto" and columns > policy.EXACT_COLUMNS
        return not self.membership and (wide or name == "directions")

    def prefers_rho(self, columns: int) -> bool:
        """Whether a δ is better traded for a ρ at once: so it is where many steps share a cost."""
        return self.method.name == "isotropic" or columns > policy.EXACT_COLUMNS

    @cached_property
    def point_share(self) -> Fraction:
        """What the bound on depth and the intervals leave."""
        share = 1 - policy.DEPTH_SHARE if self.depth_confidence else Fraction(1)
        return share * (1 - self.interval_share) if self.confidence else share

    def check(self, domain: Domain, allowance: Allowance, rows: int | None) -> None:
        """Raises `ValueError` for a goal that is out of reach. It ignores ``rows`` if private."""
        method, public = self.method, allowance.neighbours.count_is_public
        if method.follows_paper and not public:
            raise ValueError(
                f'method="{method.name}" needs a public number of rows, so it takes '
                'neighbours="replace" only, and no groups, privacy unit or sample; use '
                'method="auto"'
            )
        for_point = allowance.share(self.point_share)
        method.check(Request(domain, self.membership), for_point, rows if public else None)
        if allowance.delta < method.least_delta:
            raise ValueError(
                f'method="{method.name}" needs delta >= {float(method.least_delta):g}, not '
                f'{float(allowance.delta):g}; method="auto" needs no delta'
            )

    def is_hopeless(self, columns: int, allowance: Allowance, rows: int) -> bool:
        """Whether public values show that even equal rows would nearly always be refused."""
        for_point = allowance.share(self.point_share)
        rows = rows if allowance.neighbours.count_is_public else MAX_ROWS
        if self.is_by_column(columns):
            return medians.is_hopeless(for_point, columns, rows)
        # A draw on no rows gives a point with this chance, and each row multiplies its odds by b.
        empty = allowance.risk if self.method.follows_paper else Fraction(1, policy.EMPTY_ODDS)
        return rows * for_point.rate() < log_of(policy.HOPELESS_CHANCE / empty)
