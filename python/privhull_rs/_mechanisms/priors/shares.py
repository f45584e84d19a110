"""What each step before the point costs, as a share of the request that it serves.

Where a share depends on ``rows``, that number is public or has been released. The greatest shares
on the longest path (two checks, a count, sizes, a centre and spreads) sum to less than 1.
"""

from fractions import Fraction

from ..request import Request

# Of a grouped call, for all groups at once. The three after it are shares of that share.
POOL = Fraction(1, 20)
POOL_COUNT = Fraction(1, 20)
POOL_SIZES = Fraction(3, 10)
# Of what the two above leave. The spreads get the rest.
POOL_CENTRE = Fraction(11, 20)

# A noisy number of rows, to size the other shares or a sample.
COUNT = Fraction(1, 100)

# Of `risk`, for each draw that picks a grid from the columns' sizes.
SIZES_RISK = Fraction(1, 10)


def check(request: Request, rows: int | None) -> Fraction:
    """With many rows, just enough to notice that a twentieth of them are blurred."""
    most = Fraction(1, 25)
    return most if rows is None else _buying(request, 110, rows, most / 8, most)


def sizes(request: Request, rows: int) -> Fraction:
    """Ample, because a column that is mostly zeros has few cells to go by."""
    nats = 6 * request.dimension + 30
    return _drawing(request, 4 * nats, rows, Fraction(3, 10))


def centre(request: Request, rows: int) -> Fraction:
    return _drawing(request, 2 * (36 * request.dimension + 10), rows, Fraction(1, 4))


def spreads(request: Request, rows: int) -> Fraction:
    return min(sizes(request, rows), Fraction(1, 8))


def _drawing(request: Request, nats: int, rows: int, most: Fraction) -> Fraction:
    """The share at which a score of ``rows`` is worth ``nats``."""
    return _buying(request, request.neighbours.sensitivity * nats, rows, Fraction(1, 16), most)


def _buying(request: Request, total: int, rows: int, least: Fraction, most: Fraction) -> Fraction:
    share = request.cost.share_for_range(Fraction(total, max(rows, 1)))
    return min(max(share, least), most)
