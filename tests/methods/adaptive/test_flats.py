"""Votes against their definition, and the prior against what is drawn from it."""

from collections import Counter
from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest

from privhull_rs._methods.flats import Flat, codes_per_draw, draw_flat, max_height
from privhull_rs._native.adaptive import Ballots
from privhull_rs._privacy.seeds import make_rng
from tests.support import brute_force
from tests.support.enumerated_law import fit, vote


def holds(flat, row):
    return not any(np.dot(e, np.array([1, *row], dtype=object)) for e in flat.equations())


@pytest.mark.parametrize("scale", [1, 2**51 + 1])
def test_every_flat_of_one_block_is_listed_with_its_votes(scale):
    rng, seen = np.random.default_rng(scale), Counter()
    for case in range(60):
        d = 1 + case % 4
        rows = [tuple(row) for row in (rng.integers(0, 2 + case % 2, (6, d)) * scale).tolist()]
        sides = [2 * scale] * d
        # With one slot, all rows share one block in every dimension.
        ballots = Ballots(np.array(rows, dtype=float), 1, make_rng(case))
        bounds = {}
        for equations, bound in ballots.flats_above(0):
            flat = Flat.from_equations(equations)
            bounds[flat] = max(bound, bounds.get(flat, 0))
        for flat, bound in bounds.items():
            on = [row for row in rows if holds(flat, row)]
            votes = ballots.section(flat.equations(), flat.chart).votes
            assert votes == vote(on, flat.dimension)
            assert 0 < votes <= bound <= ballots.most_votes()
            assert flat.is_canonical() and flat.height <= max_height(flat.dimension, sides)
            assert flat.lift([Fraction(on[0][c]) for c in flat.chart], sides) == on[0]
            seen[flat.dimension, votes] += 1
        for j in range(d):
            for corners in combinations(rows, j + 1):
                through = [
                    f for f in bounds if f.dimension == j and all(holds(f, p) for p in corners)
                ]
                assert len(through) == 1 or brute_force.affine_dimension(corners) < j
    assert seen[1, 2] and seen[2, 2] and seen[3, 1]


@pytest.mark.parametrize("rows_off_the_line", [0, 1])
def test_votes_add_up_over_the_blocks_of_a_large_table(rows_off_the_line):
    steps = np.arange(30_001.0)
    rows = np.column_stack([steps, 3 * steps + 1 + (steps < rows_off_the_line)])
    ballots = Ballots(rows, 30_001, make_rng(0))
    (line,) = {Flat.from_equations(equations) for equations, _ in ballots.flats_above(100)}
    assert line == Flat((0,), 1, ((1, 3),))
    # A block of three slots has a Poisson number of rows, and votes with all of them but one.
    votes = ballots.section(line.equations(), line.chart).votes
    assert votes == pytest.approx(10_000 * (2 + np.exp(-3)), abs=100)
    assert votes <= ballots.most_votes()


@pytest.mark.parametrize(("sides", "j"), [((2, 1), 0), ((2, 1), 1), ((1, 1, 1), 1), ((1, 1, 1), 2)])
def test_flats_are_drawn_as_often_as_the_prior_says(sides, j):
    rng = make_rng(j)
    counts = Counter(draw_flat(j, sides, rng) for _ in range(30_000))
    # Only the flats that are sure to have been drawn can be listed from the draws.
    chances = {flat: 1 / codes_per_draw(j, flat.height, sides) for flat in counts if flat}
    law = {flat: chance for flat, chance in chances.items() if chance > 5e-4}
    pooled = Counter(flat if flat in law else None for flat in counts.elements())
    assert len(law) >= 6 and sum(chances.values()) <= 1 + 1e-9
    assert fit(pooled, law | {None: 1 - sum(law.values())}) > 1e-4


def test_crowded_blocks_do_not_list_flats_that_only_share_a_bucket():
    rows = np.random.default_rng(0).integers(0, 10**6, (66, 6)).astype(float)
    ballots = Ballots(rows, 33, make_rng(0))
    assert ballots.most_votes() > 1
    assert ballots.flats_above(1) == []


@pytest.mark.parametrize("slots", [900, 100])
@pytest.mark.parametrize("share", [0, 0.5, 0.9, 1])
def test_the_quick_bound_in_the_plane_holds_the_votes_of_a_line_and_a_point(share, slots):
    rng = np.random.default_rng(0)
    along = rng.integers(0, 2**50, (900, 1))
    for flat, on in [
        (Flat((0,), 1, ((1, 3),)), along * [1, 3] + [0, 1]),
        (Flat((), 1, ((5,), (7,))), [5, 7]),
    ]:
        rows = np.where(rng.random((900, 1)) < share, on, rng.integers(0, 2**52, (900, 2)))
        ballots = Ballots(rows.astype(float), slots, make_rng(0))
        votes = ballots.section(flat.equations(), flat.chart).votes
        assert votes <= ballots.most_votes()
        assert votes > 50 if share else slots == 100 or ballots.most_votes() <= 300
