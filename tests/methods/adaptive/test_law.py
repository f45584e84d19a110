"""The sampler follows its law, and the law is private. The two are tested apart."""

import math
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from importlib import import_module

import numpy as np
import pytest

import privhull_rs as ph
from privhull_rs._domain import policy
from privhull_rs._methods.adaptive import mechanism
from privhull_rs._methods.adaptive.draw import Sampling, draw, draw_in_cube
from privhull_rs._privacy import Concentrated
from tests.support.enumerated_law import MISSING, Terms, fit, plane
from tests.support.requests import filters, make_allowance, make_request, make_rows

# A true law fails one of these seeded tests about once in 10,000 choices of seed.
ALARM = 1e-4
RUNS = 3000
SWING = {"replace": 2, "add_remove": 1}

SPREAD = [(0, 0), (2, 0), (0, 2), (2, 2), (1, 2)]
DIAGONAL = [(0, 0), (0, 0), (1, 1), (2, 2), (2, 2), (2, 0)]
SLANTED = [(0, 0), (2, 1), (0, 0), (2, 1), MISSING]
REPEATED = [(1, 1)] * 3 + [(0, 1)]


def base_for(epsilon, neighbours, rate=1):
    return (1 + math.expm1(epsilon) / rate) ** (1 / SWING[neighbours])


def by_rows(per_point, least=0):
    return lambda rows: max(len(rows), least) // per_point


def set_margin(monkeypatch, terms):
    """The odds against a point on an empty table, at which the draw has this margin."""
    monkeypatch.setattr(policy, "EMPTY_ODDS", Fraction(terms.base ** (terms.margin - 0.5)))


def sample(rows, epsilon, neighbours, terms, monkeypatch):
    set_margin(monkeypatch, terms)
    monkeypatch.setitem(policy.AUTO_ROWS, 2, terms.slots)
    request = make_request((2, 2), round(terms.slots / terms.rate))
    held, allowance = make_rows(rows, request), make_allowance(epsilon, 0, neighbours, "1/2")
    runs = filters(allowance, RUNS, len(rows))
    return Counter(plane(2).label(draw(held, request, own, False).point) for own in runs)


@pytest.mark.parametrize(
    ("rows", "epsilon", "neighbours", "slots", "rate"),
    [
        (SPREAD, 3, "replace", 4, 1),
        (DIAGONAL, 5, "replace", 7, 1),
        (SLANTED, 3, "replace", 5, 1),
        (REPEATED, 2, "replace", 4, 1),
        (DIAGONAL[1:], 2.5, "add_remove", 4, 1),
        (DIAGONAL, 3, "replace", 3, 1 / 2),
        (DIAGONAL[1:], 1.4, "add_remove", 3, 3 / 4),
    ],
)
def test_output_fits_the_enumerated_law_and_not_that_of_base_squared(
    rows, epsilon, neighbours, slots, rate, monkeypatch
):
    terms = Terms(base_for(epsilon, neighbours, rate), slots, rate)
    counts = sample(rows, epsilon, neighbours, terms, monkeypatch)
    assert fit(counts, plane(2).law(rows, terms)) > ALARM
    assert fit(counts, plane(2).law(rows, replace(terms, base=terms.base**2))) < 1e-12


@pytest.mark.parametrize(
    ("rows", "epsilon", "rate", "margin", "per_point"),
    [
        (REPEATED, 1.5, 1, 2, 4),
        (DIAGONAL, 2, 1, 5, 6),
        # The cap is below 0: always, and then on some samples.
        (REPEATED[1:], 0.5, 1, 4, 2),
        (REPEATED, 0.8, 1 / 2, 2, 4),
    ],
)
def test_output_fits_the_law_with_its_cap_and_its_refusals_score_and_not_without_either(
    rows, epsilon, rate, margin, per_point, monkeypatch
):
    monkeypatch.setattr(policy, "ROWS_PER_REFUSAL_POINT", per_point)
    # A sample counts as having at least a row for each slot.
    refusal = by_rows(per_point, 4 if rate < 1 else 0)
    terms = Terms(base_for(epsilon, "add_remove", rate), 4, rate, margin, refusal)
    counts = sample(rows, epsilon, "add_remove", terms, monkeypatch)
    assert fit(counts, plane(2).law(rows, terms)) > ALARM
    for wrong in {"margin": margin - 1}, {"refusal": by_rows(99)}, {"base": terms.base**2}:
        assert fit(counts, plane(2).law(rows, replace(terms, **wrong))) < 1e-6


def test_the_refusal_scores_for_the_points_that_the_grid_lacks_and_a_limit_lowers_the_base(
    monkeypatch,
):
    terms = Terms(math.e, refusal=lambda rows: 2)
    set_margin(monkeypatch, terms)
    cube, sampling = make_request((2, 2)).domain.cube, Sampling(Fraction(1), 4, Fraction(1))
    rows, runs = np.array(REPEATED, float), filters(make_allowance(9, risk="1/2"), RUNS)
    counts = Counter(plane(2).label(draw_in_cube(rows, cube, sampling, own, 2)) for own in runs)
    assert fit(counts, plane(2).law(REPEATED, terms)) > ALARM
    assert fit(counts, plane(2).law(REPEATED, replace(terms, refusal=lambda rows: 1))) < 1e-12


@pytest.mark.parametrize("rows", [[(1, 1)], [(0, 0), (2, 1)], REPEATED[1:]])
def test_a_first_round_that_sees_no_row_leaves_the_law_alone(rows, monkeypatch):
    # So few rows that this round often ends the draw, with a point too.
    monkeypatch.setattr(mechanism, "log_of", lambda weight: math.inf)
    terms = Terms(base_for(0.6, "add_remove"))
    counts = sample(rows, 0.6, "add_remove", terms, monkeypatch)
    assert fit(counts, plane(2).law(rows, terms)) > ALARM
    assert fit(counts, plane(2).law(rows, replace(terms, base=terms.base**3))) < 1e-6


def test_the_public_call_fits_the_law_of_its_whole_epsilon_where_rows_are_too_few_to_count(
    monkeypatch,
):
    terms, rng = Terms(base_for(3, "replace"), margin=2), np.random.default_rng(0)
    set_margin(monkeypatch, terms)
    monkeypatch.setitem(policy.AUTO_ROWS, 2, 4)
    with pytest.warns(ph.RefusalWarning):
        found = [ph.median(REPEATED, 3, (0, 2), step=1, risk=0.5, seed=rng) for _ in range(1500)]
    counts = Counter(plane(2).label(release.exact) for release in found)
    assert fit(counts, plane(2).law(REPEATED, terms)) > ALARM
    assert fit(counts, plane(2).law(REPEATED, replace(terms, base=terms.base**2))) < 1e-12


@pytest.mark.parametrize("rows", [0, 7, 349])
@pytest.mark.parametrize(
    ("cost", "neighbours", "rate"),
    [(1, "replace", 1 / 2), (1, "add_remove", 1), (Concentrated(Fraction(1, 2)), "replace", 1)],
)
def test_the_terms_of_a_default_draw(cost, neighbours, rate, rows, monkeypatch):
    seen, request = [], make_request((2, 2), rows)
    module = import_module(draw.__module__)
    monkeypatch.setattr(module, "sample", lambda *given: seen.append(given[3]))
    held = make_rows([(1, 1)] * rows + [MISSING] * 60, request)
    draw(held, request, *filters(make_allowance(cost, 0, neighbours, "0.001"), 1), False)
    (terms,), margin = seen, math.ceil(math.log(4e9 / 999) / rate)
    assert math.log(terms.base) == pytest.approx(rate) and terms.refusal_weight == 999
    assert terms.cap == max(rows - margin, 0)
    assert terms.cap - terms.refusal_score == rows - margin - rows // policy.ROWS_PER_REFUSAL_POINT


def worst_loss(side, n, neighbours, terms):
    """The largest log ratio of any outcome's chances, over all neighbouring tables of n rows."""
    pairs = plane(side).neighbours(n, terms, neighbours == "replace")
    return max(np.abs(np.log(first / second)).max() for first, second in pairs)


def beyond_a_side(rows):
    """Moves as the real score does, with the rows in one corner for those beyond the grid."""
    return max(len(rows) // 3, 3 * rows.count((0, 0)) // 4)


@pytest.mark.parametrize(
    "guards",
    [{}, {"margin": 1, "refusal": by_rows(3)}, {"margin": 2, "refusal": beyond_a_side}],
    ids=["plain", "by rows", "by far rows"],
)
@pytest.mark.parametrize(
    ("side", "n", "epsilon", "neighbours", "rate"),
    [
        (2, 3, 2, "replace", 1),
        (1, 5, 4, "replace", 1),
        (1, 4, 1, "add_remove", 1),
        (1, 5, 2, "replace", 3 / 4),
        (1, 4, 1, "add_remove", 3 / 4),
    ],
)
def test_the_law_is_private_over_all_neighbours_and_would_not_be_with_a_larger_base(
    side, n, epsilon, neighbours, rate, guards
):
    terms = Terms(base_for(epsilon, neighbours, rate), 4, rate, **guards)
    assert worst_loss(side, n, neighbours, terms) <= epsilon * (1 + 1e-12)
    assert worst_loss(side, n, neighbours, replace(terms, base=terms.base**2)) > epsilon


@pytest.mark.parametrize("refusal", [lambda rows: -len(rows), lambda rows: 2 * len(rows)])
def test_a_refusal_whose_score_fell_or_rose_by_two_would_not_be_private(refusal):
    assert worst_loss(1, 3, "add_remove", Terms(math.e, refusal=refusal)) > 1.1


def test_a_private_count_reaches_the_result_only_through_its_noise(monkeypatch):
    monkeypatch.setitem(policy.AUTO_ROWS, 2, 1000)
    terms = {"step": 1, "neighbours": "add_remove", "seed": np.random.default_rng(2)}
    used = Counter(ph.median(np.ones((1000, 2)), 1, (0, 2), **terms).rows_used for _ in range(60))
    assert min(used[None], used[1000]) > 15
