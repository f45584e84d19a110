"""Tells ahead of a tiny group's steps that they will refuse, so that they need not run.

A draw on n rows gets past its first round with a chance of at most b**n / `policy.EMPTY_ODDS`, and
only if its ticket, as a share of all tickets, is below that. A group's tickets are known ahead. So
this draws nothing and changes no result. docs/proofs/groups.md has the proof.
"""

import math
from fractions import Fraction

from .._domain import policy
from .._privacy import Allowance
from .._privacy.coins import TICKET_BITS
from .._privacy.rounding import log_above
from .adaptive.draw import most_rate
from .goal import Goal


def rows_refused(goal: Goal, columns: int, allowance: Allowance) -> list[int]:
    """For each length in bits of a group's least ticket, the most rows at which it is certain to be
    refused. That is negative if nothing is certain."""
    rate = _most_rate(goal, columns, allowance)
    if rate is None:
        return [-1] * (TICKET_BITS + 1)
    # The least ticket of each length but 0, as a share of all tickets.
    shares = (Fraction(1 << place, 1 << TICKET_BITS) for place in range(TICKET_BITS))
    return [-1, *(math.floor(-log_above(1 / (s * policy.EMPTY_ODDS)) / rate) for s in shares)]


def _most_rate(goal: Goal, columns: int, allowance: Allowance) -> Fraction | None:
    """The most nats that a row adds to the odds of a point, in any draw that can give one.
    ``None`` unless every such draw takes a ticket."""
    if goal.method.name != "auto" or goal.is_by_column(columns) or columns in policy.ROUNDS_FROM:
        return None
    return most_rate(allowance, columns) if columns <= policy.EXACT_COLUMNS else None
