"""Method "adaptive": one exponential mechanism on exact Tukey depth."""

from ..request import Method
from .plan import QUICK_ROWS, check, draw, foresee
from .rows import rows_needed_adaptive

ADAPTIVE = Method(
    "adaptive",
    check,
    draw,
    rows_needed_adaptive,
    foresee=foresee,
    every_row=True,
    quick_rows=QUICK_ROWS,
)
