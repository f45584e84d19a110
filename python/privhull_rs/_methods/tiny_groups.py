"""Tells ahead of a tiny group's steps that they will refuse, so that they need not run.

A draw on n rows gets past its first round with a chance of at most b**n / `policy.EMPTY_ODDS`, and
only if its ticket, as a share of all tickets, is below that. A group's tickets are known ahead. So
this draws nothing and changes no result. docs/proofs/groups.md has the proof.
"""

from fractions import Fraction

from .._domain import policy
from .._privacy import Allowance
from .._privacy.coins import TICKET_BITS
from .._privacy.rounding import log_above
from .goal import Goal


def rows_refused(goal: Goal, columns: int, allowance: Allowance) -> list[int]:
    """For each length in bits of a group's least ticket, the most rows at which it is certain to be
    refused. That is negative if nothing is certain."""
    if not _has_tickets(goal, columns):
        return [-1] * (TICKET_BITS + 1)
    # The least ticket of each length but 0, as a share of all tickets.
    shares = (Fraction(1 << place, 1 << TICKET_BITS) for place in range(TICKET_BITS))
    nats = (-log_above(1 / (share * policy.EMPTY_ODDS)) for share in shares)
    # On a sample b may be greater, but the refusal then has at least this score.
    most, rate = (
        policy.AUTO_ROWS[columns] // policy.ROWS_PER_REFUSAL_POINT,
        allowance.cost.loss_range,
    )
    return [-1, *(min(own // rate, most) for own in nats)]


def _has_tickets(goal: Goal, columns: int) -> bool:
    """Whether every draw that can give a point begins with a ticket."""
    is_by_depth = 1 < columns <= policy.EXACT_COLUMNS and columns not in policy.ROUNDS_FROM
    return goal.method.name == "auto" and not goal.levels and is_by_depth
