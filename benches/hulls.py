"""`interior_point` on the real tables of four columns or more, at ε = 1 with default arguments.

python benches/hulls.py [wide] [others] [depths] [narrow] [planner]
"""

import sys
import warnings
from collections import Counter

import numpy as np
import tables
from deepest import in_hull, judged
from harness import markdown, note_target, publish

import privhull_rs as ph

RUNS, LONG = 10, 200


def real(least, most, names=None):
    """Each table of so many columns, and its complete rows."""
    for name in names or tables.names():
        table = tables.numeric(name).to_numpy(float)
        if least <= table.shape[1] <= most:
            yield name, table, table[np.isfinite(table).all(axis=1)]


def found(table, rows, seed):
    """The point, if there is one and it is in the hull."""
    release = ph.interior_point(table, 1, seed=seed)
    if release and not in_hull(release.point, rows):
        print(f"a point is outside the hull of {rows.shape}", file=sys.stderr)
        return None
    return release.point if release else None


def obstacle(rows):
    """What stops a table that is refused."""
    if len(rows) < 100 * rows.shape[1]:
        return "fewer than 100 complete rows a column"
    varying = rows[:, rows.std(axis=0) > 0]
    if np.linalg.eigvalsh(np.corrcoef(varying.T))[0] < 1e-3:
        return "a column that the others fix, or all but fix"
    return f"fewer than {LONG} rows a column" if len(rows) < LONG * rows.shape[1] else "noise"


def success(names, runs):
    shares, stops = {"all": [], "long": []}, Counter()
    for number, (_, table, rows) in enumerate(real(7, 100, names)):
        share = np.mean([found(table, rows, 10 * number + k) is not None for k in range(runs)])
        shares["all"].append(share)
        shares["long"] += [share] * (len(rows) >= LONG * rows.shape[1])
        stops[obstacle(rows)] += 1 - share
    every, long = (f"{np.mean(own):.0%} of {len(own)}" for own in shares.values())
    text = f"In the hull: {every} tables, and {long} with {LONG} complete rows a column."
    lines = [(cause, f"{count:.0f}") for cause, count in stops.most_common()]
    return shares, f"{text}\n\n{markdown(['What stops the rest', 'Tables'], lines)}"


def wide():
    shares, text = success(None, RUNS)
    for kind, target in (("all", 0.32), ("long", 0.8)):
        share = np.mean(shares[kind])
        note_target(f"in the hull, {kind}", f"{share:.3f}", target, share >= target)
    publish("wide hulls", text)


def others():
    """Every second table that is not named."""
    print(success(tables.other_names()[::2], 1)[1])


def depths():
    lines = []
    for number, (name, table, rows) in enumerate(real(7, 100)):
        if (point := found(table, rows, 10 * number)) is not None:
            [depth], deepest = judged(rows, [point], 3)
            lines.append(f"{name.split('/')[1]} {100 * depth:.0f}/{100 * deepest:.0f}")
    publish("wide depths", ", ".join(lines) + ".")


def narrow():
    count, short = 0, []
    for name, table, rows in real(4, 6):
        if len(rows) < 100:
            continue
        releases = [ph.interior_point(table, 1, seed=seed) for seed in range(3)]
        ours, deepest = judged(rows, [release.point for release in releases if release], 3)
        # The middle of the three depths, where a refusal counts as none.
        depth = sorted([0, 0, *ours])[-2]
        count += 1
        if depth < 0.9 * deepest:
            short.append(f"{name} {depth / deepest:.0%}")
    good = count - len(short)
    note_target("90% of the deepest", f"{good / count:.3f}", 0.95, good >= 0.95 * count)
    text = f"On {good} of {count}, the point has 90% of the deepest known point's depth."
    publish("narrow depths", f"{text} The others: {'; '.join(short)}.")


def planner():
    """Each table that has the planner's rows is cut down to them."""
    rng, outcomes = np.random.default_rng(0), {}
    for number, (_, _, rows) in enumerate(real(7, 100)):
        needed = ph.rows_needed(rows.shape[1], 1, spread=1, method="auto")
        if len(rows) >= needed:
            part = rng.permutation(rows)[:needed]
            kind = "with" if obstacle(part).startswith("a column") else "without"
            own = [found(part, part, 10 * number + k) is not None for k in range(RUNS)]
            outcomes.setdefault(kind, []).append(np.mean(own))
    lines = [f"{np.mean(own):.0%} of {len(own)} tables {kind}" for kind, own in outcomes.items()]
    publish("wide planner", f"In the hull: {', and '.join(lines)} a dependent column.")


if __name__ == "__main__":
    warnings.simplefilter("ignore", ph.RefusalWarning)
    warnings.simplefilter("ignore", ph.AccuracyWarning)
    parts = {f.__name__: f for f in (wide, others, depths, narrow, planner)}
    for part in sys.argv[1:] or parts:
        print(f"## {part}\n")
        parts[part]()
