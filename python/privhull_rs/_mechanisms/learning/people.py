"""From a guarantee for one row to one for a person with several."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from ..._native.random import Rng
from ..contributions import Unit, bounded_rows
from ..costs import Concentrated
from ..request import Request
from ..task import for_each_row
from .fits import Floats
from .newton.plan import choose_law


def each_row(request: Request, rows: int, size: int) -> Request:
    """What a row that comes or goes may cost. A δ buys a ρ first, which suits groups better."""
    bought = choose_law(request.cost, request.delta, size).cost
    cost = bought if request.delta and isinstance(bought, Concentrated) else request.cost
    return for_each_row(replace(request, cost=cost, delta=Fraction(0)), rows)


def rows_of_people(
    features: Floats, targets: Floats, people: NDArray[np.int64], unit: Unit, rng: Rng
) -> NDArray[np.int64]:
    """At most ``unit.rows`` usable rows of each person."""
    usable = np.isfinite(features).all(axis=1) & np.isfinite(targets)
    return bounded_rows(np.where(usable, 0, np.nan)[:, None], people, unit, rng)
