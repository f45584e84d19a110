"""Groups whose steps are skipped, because their tickets show that they would be refused."""

from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

import privhull_rs as ph
from privhull_rs._calls.groups import call
from privhull_rs._domain import policy
from privhull_rs._domain.levels import draw_level
from privhull_rs._domain.rows import Counts, Rows
from privhull_rs._methods import answer, groups, tiny_groups
from privhull_rs._methods.goal import Goal
from privhull_rs._methods.table import named
from privhull_rs._privacy import Allowance
from tests.support.requests import make_allowance, make_filter

pytestmark = pytest.mark.filterwarnings("ignore::privhull_rs.RefusalWarning")

GROUPS = 400


@pytest.fixture
def points(monkeypatch):
    """A call at odds so low that tiny groups often get a point. It counts the groups that ran."""
    monkeypatch.setattr(policy, "EMPTY_ODDS", 16)
    ran, draw = [], call.draw_group
    monkeypatch.setattr(call, "draw_group", lambda *given: ran.append(1) or draw(*given))

    def points(columns, **options):
        ran.clear()
        keys = np.repeat(np.arange(GROUPS), np.arange(GROUPS) % 3)
        data = np.column_stack([keys, np.ones((len(keys), columns))])
        options = {"groups": range(GROUPS), "risk": 1 / 17, "seed": 0, **options}
        frame = ph.median_by(data, 0, **options)
        return np.column_stack(list(frame.values())), len(ran)

    return points


FIXED = {"bounds": (0, 1), "step": 1}


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        (2, {"epsilon": 2, **FIXED}),
        (2, {"epsilon": 1, "bounds": (0, 2), "confidence": 0.5}),
        (3, {"rho": 0.5, **FIXED}),
        (1, {"epsilon": 1, **FIXED}),
        (7, {"epsilon": 1, **FIXED}),
        (1, {"epsilon": 1}),
    ],
    ids=str,
)
def test_to_skip_groups_changes_no_result(columns, options, points, monkeypatch):
    skipping, ran = points(columns, **options)
    monkeypatch.setattr(groups.GroupMechanism, "will_refuse", lambda *_: False)
    whole, every = points(columns, **options)
    assert ran < 0.95 * every and whole[:, columns + 1].sum() >= 5
    np.testing.assert_array_equal(skipping, whole)


def test_a_bound_that_is_too_hopeful_is_seen(points, monkeypatch):
    right, _ = points(2, epsilon=2, **FIXED)
    monkeypatch.setattr(groups, "rows_refused", lambda *_: [-1] * 30 + [2] * 3)
    wrong, _ = points(2, epsilon=2, **FIXED)
    assert wrong[:, 3].sum() < right[:, 3].sum()


def test_the_bound_covers_a_sample_that_a_wild_count_asks_for(points, monkeypatch):
    monkeypatch.setitem(policy.AUTO_ROWS, 2, 200)
    monkeypatch.setattr(answer, "count_rows", lambda *_: Counts(250, 0))
    # As if the sample held every row, and bought a far greater base.
    monkeypatch.setattr(Rows, "sample", lambda rows, *_: rows._table)
    monkeypatch.setattr(Allowance, "on_sample", lambda own, _: own.share(Fraction(50)))
    skipping, ran = points(2, epsilon=0.1, **FIXED)
    monkeypatch.setattr(groups.GroupMechanism, "will_refuse", lambda *_: False)
    np.testing.assert_array_equal(skipping, points(2, epsilon=0.1, **FIXED)[0])
    assert ran < 0.7 * GROUPS


def test_groups_are_skipped_up_to_about_twenty_rows_over_epsilon():
    goal = Goal(named("auto"), False, None)
    rows = tiny_groups.rows_refused(goal, 2, make_allowance("1/100", 0, "add_remove"))
    assert rows[0] < 0 and rows[-1] == int(100 * np.log(policy.EMPTY_ODDS / 2))


@pytest.mark.parametrize(("method", "columns"), [("adaptive", 2), ("isotropic", 3), ("auto", 4)])
def test_nothing_is_skipped_where_a_draw_has_no_such_bound(method, columns):
    goal, allowance = Goal(named(method), False, None), make_allowance(1, 0, "add_remove")
    assert max(tiny_groups.rows_refused(goal, columns, allowance)) < 0


def test_a_level_has_its_law_after_a_first_round_by_ticket():
    privacy, sizes, base = make_filter(1, 0, "add_remove"), [6, 3, 1], Fraction(2)

    def levels(_, bits):
        terms = sizes.__getitem__, 2, base, Fraction(5), bits, 0, privacy.ticket
        return [draw_level(*terms) for _ in range(5000)]

    drawn = privacy.exponential("levels", 1, levels)
    counts, weights = [drawn.count(k) for k in (None, 0, 1, 2)], np.array([5, 1, 3 / 6, 2 / 6])
    assert stats.chisquare(counts, 5000 * weights / weights.sum()).pvalue > 1e-4


def test_a_group_and_its_children_take_each_ticket_once():
    partition = make_filter(1, 0, "add_remove").partition("groups", 300)
    taken = []
    for key in range(300):
        privacy = partition.filter_for(key)
        filters = [privacy, privacy.share(0.5), privacy.rest().as_pure()] * 4
        taken.append([own.ticket() for own in filters])
        assert min(taken[-1][:8]) == partition.least_ticket(key)
    assert len(np.unique(taken)) > 3590
    assert stats.kstest(np.ravel(taken) / 2**32, "uniform").pvalue > 1e-4
