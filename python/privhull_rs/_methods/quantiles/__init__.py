"""Each column's count and quantiles, of its own cells. docs/proofs/quantiles.md has the proofs."""

from .cell import Cell, without_flukes
from .nearness import least_spacing
from .rows import rows_for_bins, rows_for_draw
from .steps import draw_each_group, draw_rest

__all__ = [
    "Cell",
    "draw_each_group",
    "draw_rest",
    "least_spacing",
    "rows_for_bins",
    "rows_for_draw",
    "without_flukes",
]
