"""How often a call lands in the hull."""

import privhull_rs as ph
from privhull_rs.geometry import depth


def in_hull(release, rows):
    """Exactly. The hull of some rows is quicker to check, and lies in the hull of all."""
    return release.found and any(
        depth(release.exact, part, step=release.step) for part in (rows[::50], rows)
    )


def successes(rows, epsilon, bounds, runs=20, **options):
    return sum(
        in_hull(ph.interior_point(rows, epsilon, bounds, seed=seed, **options), rows)
        for seed in range(runs)
    )
