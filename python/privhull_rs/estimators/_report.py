"""What a fitted model says: its table and its warnings. A fit's use released values alone."""

import textwrap
from collections.abc import Iterable, Sequence

import numpy as np

from .._calls.pipeline import Call
from .._domain import policy
from .._methods.learning.fits import Estimate, Floats, Trouble

# Each ends where the rest of the advice begins.
_ADVICE = {
    Trouble.FEW_ROWS: "The rows were too few; one with text or an unlisted level does not "
    "count. More complete rows, fewer features,",
    Trouble.COLLINEAR: "The features are too many, too collinear or too rare to tell apart. "
    "Dropping one of a full set of dummies, centring any that is squared, fewer features,",
    Trouble.MISSED_ROWS: "Some rows lie far from the rest, and were not fitted. Merging rare "
    "levels, turning codes and mistyped values into NaN, logarithms of long-tailed columns,",
    Trouble.MISSED_ODDS: "The log odds were not reached: they are too steep for so few rows of a "
    "class, or some rows lie far from the rest. Dropping a feature that gives the label away, "
    "turning codes and mistyped values into NaN, logarithms of long-tailed columns,",
    Trouble.RARE_TARGET: "The target varies in too few rows. More such rows,",
    Trouble.RARE_CLASS: "One class has too few rows. More rows of it, fewer features,",
    Trouble.CONSTANT: "the target varies in too few rows, so the model is a constant. More rows,",
}


def note(call: Call, estimate: Estimate, names: Sequence[str], paid: bool) -> str:
    """The warning of a fit, or ``""``."""
    amount, notes = call.charge.amount, []
    if estimate.model is None:
        spent = f"{amount.measure}={float(amount.size):g}" if paid else "nothing"
        notes.append(f"the fit released no model, and {spent} is spent")
    if estimate.trouble:
        is_pure = (
            amount.measure == "epsilon" and not amount.delta and call.charge.method == "newton"
        )
        more = "a delta such as 1e-6 " if is_pure else ""
        notes.append(f"{_ADVICE[estimate.trouble]} {more}or a larger {amount.measure} would help")
    if estimate.trouble != Trouble.CONSTANT and estimate.left_out is not None:
        left_out = np.array(names)[estimate.left_out].tolist()
        notes += bool(left_out) * [
            f"the features {left_out} were left out: they vary in too few rows for this budget, "
            "or the others determine them in all but a few rows. Their coefficients are 0, which "
            "is not an estimate"
        ]
    return ". ".join(notes)


def _ranges(names: Sequence[str], limits: Floats) -> list[str]:
    """In enough digits to tell the ends apart, as for time stamps."""
    texts = []
    for name, (low, high) in zip([*names, "the target"], limits, strict=True):
        digits = next(k for k in range(1, 18) if k == 17 or f"{low:.{k}g}" != f"{high:.{k}g}")
        low, high = (float(f"{end:.{digits + 2}g}") for end in (low, high))
        texts.append(f"{name} from {low:.{max(digits, 15)}g} to {high:.{max(digits, 15)}g}")
    return texts


def scope(names: Sequence[str], limits: Floats) -> str:
    """Which rows the model is for, or ``""`` if it is for all."""
    ranges = np.array(_ranges(names, limits))[np.isfinite(limits).any(axis=1)]
    return textwrap.fill(f"Fitted to the rows with {', '.join(ranges)}.", 100) * bool(len(ranges))


def beyond(names: Sequence[str], columns: Iterable[Floats], limits: Floats) -> str:
    """The warning for rows that the model is not for, or ``""``. Their scores come last."""
    marks = []
    for cells, (low, high) in zip(columns, limits, strict=True):
        if (is_out := (cells < low) | (cells > high)).any():
            with np.errstate(all="ignore"):
                offsets = cells - (low / 2 + high / 2)
                own, whole = np.hypot.reduce(offsets[is_out], initial=0), np.hypot.reduce(offsets)
            is_out &= own >= policy.TOLD_VARIANCE**0.5 * whole
        marks.append(is_out)
    if not np.any(marks):
        return ""
    ranges = np.array(_ranges(names, limits))[np.any(marks, axis=1)]
    return (
        f"the predictions for {np.any(marks, axis=0).sum()} of these rows may be far off: the "
        f"model was fitted only to rows with {', '.join(ranges)}. Turn codes such as -999 into "
        "NaN, or take logarithms of long-tailed columns"
    )


def terms(call: Call) -> str:
    return "".join(f", {name}={value!r}" for name, value in call.stated.items() if value)


class _Table(str):
    """A prompt or a notebook shows it as it prints."""

    __repr__ = str.__str__


def table(
    title: str, names: Sequence[str], model: Floats, ends: Floats | None, notes: Sequence[str]
) -> str:
    numbers = model[:, None] if ends is None else np.column_stack([model, ends])
    width = max(map(len, names))
    header = " " * width + "".join(f"{x:>13}" for x in ("coef", "low", "high")[: numbers.shape[1]])
    lines = [
        name.ljust(width) + "".join(f"{x:13.5g}" for x in row)
        for name, row in zip(names, numbers, strict=True)
    ]
    return _Table("\n".join([title, header, "-" * len(header), *lines, *filter(None, notes)]))
