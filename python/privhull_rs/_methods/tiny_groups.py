"""Tells ahead of a tiny group's steps that they will refuse, so that they need not run.

A draw on n rows gets past its first round with a chance of at most b**n / `policy.EMPTY_ODDS`, and
only if its ticket, as a share of all tickets, is below that. A group's tickets are known ahead. So
this draws nothing and changes no result. docs/proofs/groups.md has the proof.
"""

from fractions import Fraction

from .._domain import policy
from .._domain.rows import MAX_ROWS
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
    most = MAX_ROWS
    if not goal.is_by_column(columns):
        # On a sample b may be greater, but the refusal then has at least this score.
        most = policy.AUTO_ROWS[columns] // policy.ROWS_PER_REFUSAL_POINT
    return [-1, *(min(own // allowance.cost.loss_range, most) for own in nats)]


def _has_tickets(goal: Goal, columns: int) -> bool:
    """Whether there is no point unless a draw that begins with a ticket gives one."""
    is_by_depth = columns <= policy.EXACT_COLUMNS and columns not in policy.ROUNDS_FROM
    is_auto = goal.method.name == "auto"
    return not goal.levels and (goal.is_by_column(columns) or (is_auto and is_by_depth))
