"""The default estimators on every real table with 2,000 complete rows, beside exact fits.

A regression takes a table's first ten numeric columns, skipping any that is constant or brings the
least eigenvalue of their correlations under 0.001. With three or more, the last is the target.
The classifier gets the first 30,000 rows, and whether the target is in its upper half.
"""

import argparse
import warnings
from itertools import product

import numpy as np
import tables
from coefficients import fits, least_squares
from harness import markdown, note_target, publish
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import d2_log_loss_score

from privhull_rs import AccuracyWarning, RefusalWarning
from privhull_rs.estimators import PrivateLinearClassifier

LONG, FAR_ROWS, MOST_LABELS = 15_000, 25, 30_000


def regressions(names):
    for name in names:
        cells, kept = tables.numeric(name).to_numpy(float), []
        cells = cells[np.isfinite(cells).all(axis=1)]
        for j in range(cells.shape[1] if len(cells) >= 2000 else 0):
            if len(kept) < 10 and cells[:, j].std():
                correlations = np.atleast_2d(np.corrcoef(cells[:, [*kept, j]].T))
                kept += [j] * int(np.linalg.eigvalsh(correlations)[0] >= 1e-3)
        if len(kept) >= 3:
            yield cells[:, kept[:-1]], cells[:, kept[-1]]


def is_off_within(X, y, model):
    """Whether it is still off without the far rows, beside least squares of the others."""
    basis = np.linalg.qr(np.column_stack([X - X.mean(axis=0), np.ones(len(X))])).Q
    rows = np.argsort(np.square(basis).sum(axis=1))[:-FAR_ROWS]
    ours = np.square(y[rows] - model.predict(X[rows])).sum()
    return ours - np.linalg.norm(y[rows] - fitted(basis[rows], y[rows])) ** 2 > 0.1 * y.var() * len(
        y
    )


def fitted(design, y):
    return design @ np.linalg.lstsq(design, y)[0]


def is_silent(model, X):
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        model.predict(X)
    return not heard


def off_fits(X, y, runs):
    """The fits, whether each is off and silently so, and their R² beside least squares."""
    plain, models = least_squares(X, y), fits(X, y, runs, len(y))
    scores = np.array([m.score(X, y) if m.found_ else np.nan for m in models])
    is_off = (scores < plain.rsquared - 0.1) & [not m.left_out_.any() for m in models]
    silent = [off and is_silent(m, X) for off, m in zip(is_off, models, strict=True)]
    return models, is_off, silent, scores, plain


def measure(X, y, runs):
    """Each fit's R² and its gap to least squares; each interval's width and whether it holds."""
    (models, is_off, silent, scores, plain), seed = off_fits(X, y, runs), len(y)
    is_wrong = [off and is_off_within(X, y, m) for off, m in zip(is_off, models, strict=True)]
    kinds = (
        scores >= plain.rsquared - 0.05,
        is_off,
        silent,
        is_wrong,
        scores < -0.1,
        np.isnan(scores),
    )
    shares = np.mean(kinds, axis=1)
    if len(y) < LONG:
        return shares, np.empty((0, 2))
    ends = np.array([m.interval_ for m in fits(X, y, runs, seed, delta=1e-6, confidence=0.95)])
    widths = np.diff(ends)[..., 0] / np.diff(plain.conf_int())[:, 0]
    held = (ends[..., 0] <= plain.params) & (plain.params <= ends[..., 1])
    return shares, np.column_stack([widths.ravel(), held.ravel()])


def line(title, names, runs):
    shares, intervals = zip(*(measure(X, y, runs) for X, y in regressions(names)), strict=True)
    near, off, silent, wrong, bad, refused = np.mean(shares, axis=0)
    widths, held = np.concatenate(intervals).T
    width = np.median(widths)
    note_target(f"{title}, near", f"{near:.1%}", "65%", round(near, 9) >= 0.65)
    note_target(f"{title}, below -0.1", f"{bad:.1%}", "2%", bad <= 0.02)
    note_target(f"{title}, width", f"{width:.2f}", "3", width <= 3)
    note_target(f"{title}, held", f"{held.mean():.1%}", "90%", held.mean() >= 0.9)
    cells = (
        f"{near:.0%}",
        f"{off:.1%}",
        f"{silent:.1%}",
        f"{wrong:.1%}",
        f"{bad:.1%}",
        f"{refused:.0%}",
        f"{width:.1f}",
    )
    return [
        f"{len(shares)} {title}",
        *cells,
        f"{held.mean():.0%}",
        f"{np.isinf(widths).mean():.0%}",
    ]


def classify(X, labels, runs):
    """By McFadden's R², the shares of fits near, off, silently off, below -0.1 and refused."""
    scaled = (X - X.mean(axis=0)) / X.std(axis=0)
    plain = LogisticRegression(C=1e6, solver="newton-cholesky").fit(scaled, labels)
    best, kinds = d2_log_loss_score(labels, plain.predict_proba(scaled)), []
    for seed in range(len(X), len(X) + runs):
        model = PrivateLinearClassifier(classes=(False, True), seed=seed).fit(X, labels)
        score = d2_log_loss_score(labels, model.predict_proba(X)) if model.found_ else np.nan
        is_off = score < best - 0.1 and not model.left_out_.any()
        silent = is_off and is_silent(model, X)
        kinds.append([score >= best - 0.05, is_off, silent, score < -0.1, not model.found_])
    return np.mean(kinds, axis=0)


def classifiers(names, runs):
    shares = []
    for X, y in regressions(names):
        X, y = X[:MOST_LABELS], y[:MOST_LABELS]
        labels = max(y > np.median(y), y >= np.median(y), key=np.var)
        if labels.var() and X.std(axis=0).all():
            shares.append(classify(X, labels, runs))
    near, off, silent, bad, refused = np.mean(shares, axis=0)
    cells = f"{near:.0%}", f"{off:.1%}", f"{silent:.1%}", "", f"{bad:.1%}", f"{refused:.0%}"
    return [f"{len(shares)} as classifiers", *cells, "", "", ""]


def with_far_rows(kind, rows, far):
    """Five normal features, where the first few rows hold about half of one's variance."""
    rng, size = np.random.default_rng(rows), (rows / far) ** 0.5
    X = rng.normal(size=(rows, 5))
    y = X @ [1, 0.7, 0.5, 0, 0] + rng.normal(size=rows)
    if kind == "code":
        X[:far, 0] = -999
    elif kind == "code in both":
        X[:far, 2], y[:far] = size, -2 * size
    elif kind == "wide":
        X[:far] *= size
        y[:far] = -1.5 * X[:far, 1]
    elif kind == "tail":
        X[:far, 1] = size * np.abs(X[:far, 1])
        y[:far] = 3 * X[:far, 1]
    else:
        X[:far, 4] = size * np.sign(X[:far, 4])
        y[:far] = 2 * X[:far, 4]
    return X, y


def far_rows(runs, kinds):
    """The shares of fits that are off, and silently so, by the rows that decide least squares."""
    cases, cells = [*product(kinds, [3000, 10_000, 40_000])], []
    for far in 3, 15, 25, 40:
        marks = [off_fits(*with_far_rows(*case, far), runs)[1:3] for case in cases]
        cells.append("{:.0%} ({:.0%}) with {}".format(*np.mean(marks, axis=(0, 2)), far))
    return ", ".join(cells)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=10)
    runs = parser.parse_args().runs
    warnings.simplefilter("ignore", RefusalWarning)
    warnings.simplefilter("ignore", AccuracyWarning)
    # The exact fit of separable classes has no end.
    warnings.simplefilter("ignore", ConvergenceWarning)
    lines = [line("named", tables.names(), runs), line("others", tables.other_names(), runs)]
    lines.append(classifiers([*tables.names(), *tables.other_names()], runs))
    header = ["Regressions", "Near", "Off", "Silently", "Still off", "R² below −0.1", "Refused"]
    header += ["Width", "Held", "Infinite"]
    alike = far_rows(runs, ["code", "code in both", "wide", "other slope"])
    far = f"Off (silently), where a few made-up far rows decide: {alike}."
    far += f" Along a tail: {far_rows(runs, ['tail'])}."
    publish("real-regressions", f"{markdown(header, lines)}\n\n{far}")


if __name__ == "__main__":
    main()
