"""Tables of quartiles beside a noisy histogram, and the quantiles of whole real tables.

    python benches/quantiles.py [cells] [tables] [deciles]

The histogram is that of the US Census Bureau's Post-Secondary Employment Outcomes: two-sided
geometric noise, read by linear interpolation. It is told a log-normal fit to the whole column.
"""

import sys
import warnings
from itertools import product

import numpy as np
import tables
from harness import markdown, note_target, publish
from scipy.stats import norm

import privhull_rs as ph

EPSILON, LEVELS, FIGURES = 1.5, np.array([0.25, 0.5, 0.75]), ["p25", "p50", "p75"]
SIZES = {"30 to 99": (30, 100), "100 to 299": (100, 300), "300 or more": (300, np.inf)}

# Each table's positive column, and its keys.
CELLS = {
    "AER/CPS1988": ("wage", ["education", "region", "ethnicity", "smsa"]),
    "stevedata/gss_wages": ("realrinc", ["year", "occrecode", "gender"]),
    "ggplot2/diamonds": ("price", ["cut", "color", "clarity"]),
    "AER/CPSSW8": ("earnings", ["education", "region", "gender"]),
    "openintro/loans_full_schema": ("annual_income", ["state", "homeownership"]),
    "AER/CPSSW9204": ("earnings", ["year", "degree", "gender", "age"]),
    "ISLR/Wage": ("wage", ["education", "race", "jobclass"]),
}


def histogram(cells, edges, g):
    """The peer's count and quartiles."""
    counts = np.bincount(edges[1:-1].searchsorted(cells, "right"), minlength=len(edges) - 1)
    noise = g.geometric(1 - np.exp(-EPSILON), (2, len(counts)))
    ends = np.concatenate([[0], np.cumsum(counts + noise[0] - noise[1])])
    wanted = LEVELS * ends[-1]
    k = np.maximum([np.argmax(ends >= rank) for rank in wanted], 1)
    part = (wanted - ends[k - 1]) / np.maximum(ends[k] - ends[k - 1], 1)
    return ends[-1], edges[k - 1] + part * (edges[k] - edges[k - 1])


def compare(name, runs):
    """For each cell of 30 rows or more in each run: its rows, and both methods' errors."""
    column, by = CELLS[name]
    table = tables.whole(name)[[*by, column]].dropna().query(f"{column} > 0")
    keys = list(product(*(sorted(set(table[key])) for key in by)))
    own = {key: rows.to_numpy(float) for key, rows in table.groupby(by)[column]}
    logs, percentiles = np.log(table[column]), [2.5, *range(5, 100, 5), 97.5, 99.9]
    edges = np.array([0, *np.exp(norm.ppf(np.divide(percentiles, 100), logs.mean(), logs.std()))])
    found = []
    for seed in range(runs):
        g = np.random.default_rng(seed)
        ours = ph.quantiles_by(table, by, EPSILON, groups=keys, min_count=30, seed=seed)
        counts, values = ours["count"].to_numpy(float, na_value=np.nan), ours[FIGURES].to_numpy()
        for key, count, value in zip(keys, counts, values, strict=True):
            if len(cells := own.get(key, ())) >= 30:
                truth, theirs = np.quantile(cells, LEVELS), histogram(cells, edges, g)[1]
                errors = (np.abs(x / truth - 1).mean() for x in (value, theirs))
                found.append([len(cells), abs(count - len(cells)), *errors])
    return np.transpose(found)


def cells(runs=15):
    lines, ratios, shown, counts = [], [], [], []
    for name in CELLS:
        rows, count, ours, theirs = compare(name, runs)
        # Both are judged on the cells that we show.
        classes = [(low <= rows) & (rows < high) & ~np.isnan(ours) for low, high in SIZES.values()]
        pairs = [(ours[c].mean(), theirs[c].mean()) if c.any() else None for c in classes]
        ratios.append([pair[0] / pair[1] if pair else np.nan for pair in pairs])
        shown.append(np.mean(~np.isnan(ours[rows >= 40])))
        counts.append(np.nanmean(count))
        errors = [f"{pair[0]:.1%} / {pair[1]:.1%}" if pair else "" for pair in pairs]
        lines.append([name, *errors, f"{shown[-1]:.1%}", f"{counts[-1]:.1f}"])
    means = np.nanmean(ratios, axis=0)
    last = [f"{np.mean(shown):.1%}", f"{np.mean(counts):.1f}"]
    lines.append(["Mean, of ours over its", *(f"{ratio:.2f}" for ratio in means), *last])
    for size, ratio, target in zip(SIZES, means, (1, 1, 0.75), strict=True):
        note_target(f"error over the histogram's, {size}", f"{ratio:.2f}", target, ratio <= target)
    note_target("cells of 40 or more shown", last[0], "97%", np.mean(shown) >= 0.97)
    note_target("error of a count", last[1], 4, np.mean(counts) < 4)
    header = ["Table", *(f"{size} rows" for size in SIZES), "Shown, of 40 or more", "Count's error"]
    publish("quartile cells", markdown(header, lines))


def whole_tables():
    lines = []
    for title, names in (("The named", tables.names()), ("Others", tables.other_names())):
        worst = []
        for seed, frame in enumerate(filter(lambda f: f.shape[1], map(tables.numeric, names))):
            found = ph.quantiles(frame, 1, seed=seed)[FIGURES].to_numpy()
            columns = zip(frame.to_numpy(float, na_value=np.nan).T, found, strict=True)
            each = (map(tables.rank_error, [x] * 3, values, LEVELS) for x, values in columns)
            worst.append(max(map(max, each)))
        near = np.mean(np.array(worst) <= 0.05)
        lines.append([title, len(worst), f"{np.isfinite(worst).mean():.0%}", f"{near:.0%}"])
        note_target(
            f"quartiles within 5 points, {title.lower()}", f"{near:.1%}", "55%", near >= 0.55
        )
    header = ["Tables", "Number", "Every column answered", "All quartiles within 5 points"]
    publish("quartiles of real tables", markdown(header, lines))


def deciles(runs=30):
    wages, levels, lines = tables.whole("AER/CPS1988").wage.to_numpy(), np.arange(1, 10) / 10, []
    truth = np.quantile(wages, levels, method="inverted_cdf")
    for epsilon in (0.1, 0.3, 1, 3, 10):
        found = [ph.quantiles(wages, epsilon, q=levels, seed=seed) for seed in range(runs)]
        values = np.array([[table[f"p{k}0"][0] for k in range(1, 10)] for table in found])
        error = np.nanmean(np.abs(values / truth - 1))
        shares = np.mean(~np.isnan(values)), np.mean(values == truth)
        lines.append([epsilon, f"{shares[0]:.0%}", f"{error:.3%}", f"{shares[1]:.0%}"])
    publish("deciles", markdown(["ε", "Answered", "Mean relative error", "Exact"], lines))


if __name__ == "__main__":
    warnings.simplefilter("ignore", ph.RefusalWarning)
    for part in sys.argv[1:] or ("cells", "tables", "deciles"):
        {"cells": cells, "tables": whole_tables, "deciles": deciles}[part]()
