"""Budgets in ρ, their conversion to (ε, δ), and what other libraries' accountants are told."""

import math
import pickle
from fractions import Fraction

import numpy as np
import opendp.prelude as dp
import pytest
from scipy.stats import norm
from sklearn.base import clone

import privhull_rs as ph
from privhull_rs._calls import point
from privhull_rs.estimators import PrivateLinearRegression

ROWS = [3] * 900


def spent(rho, delta=0):
    budget = ph.Budget(rho=rho, delta=delta)
    budget.spend(rho=rho, delta=delta)
    return budget


@pytest.mark.parametrize("rho", [1e-6, 1e-3, 0.0243, 0.31, 1.54, 50])
@pytest.mark.parametrize("delta", [1e-12, 1e-6, 1e-4])
def test_the_conversion_agrees_with_opendp_and_covers_the_gaussian(rho, delta):
    dp.enable_features("contrib")
    space = dp.atom_domain(T=float, nan=False), dp.absolute_distance(T=float)
    gaussian = dp.m.make_gaussian(*space, 1 / math.sqrt(2 * rho))
    epsilon = spent(rho).epsilon_at(delta)
    theirs = dp.c.make_zCDP_to_approxDP(gaussian).map(1.0).epsilon(delta)
    assert epsilon == pytest.approx(theirs, rel=1e-6)
    # The Gaussian mechanism's exact δ, after Balle and Wang (2018).
    shift = math.sqrt(2 * rho)
    upper, lower = (norm.logcdf(sign * shift / 2 - epsilon / shift) for sign in (1, -1))
    assert delta / 100 < math.exp(upper) - math.exp(epsilon + lower) <= delta


def test_the_delta_already_spent_counts():
    assert spent(0.5, 4e-7).epsilon_at(1e-6) == spent(0.5).epsilon_at(6e-7)
    for delta in (0, 4e-7):
        with pytest.raises(ValueError, match="above the 4e-07"):
            spent(0.5, 4e-7).epsilon_at(delta)
    pure = ph.Budget(2)
    pure.spend(0.3)
    assert (pure.epsilon_at(0), ph.Budget(rho=1).epsilon_at(0)) == (0.3, 0)
    assert spent(1e-300).epsilon_at(0.5) == 0 and spent(1e300).epsilon_at(1e-300) >= 1e300


def test_a_budget_in_rho_pays_for_both_and_one_in_epsilon_for_its_own():
    budget = ph.Budget(rho=1)
    first = ph.median(ROWS, bounds=(0, 9), rho=0.3, budget=budget, seed=0)
    second = ph.median(ROWS, 1, (0, 9), budget=budget, seed=0)
    assert (first.epsilon, first.rho, second.epsilon, second.rho) == (None, 0.3, 1, 0.5)
    assert "rho=0.3" in repr(first) and "rho" not in repr(second)
    assert (budget.spent.rho, budget.remaining.rho) == (0.8, 0.2)
    with pytest.raises(ph.BudgetError, match=r"\(rho=0\.5\).*rho=0\.2, delta=0\.0 left"):
        ph.median(ROWS, 1, (0, 9), budget=budget)
    with pytest.raises(ValueError, match=r"Budget\(rho="):
        ph.median(ROWS, bounds=(0, 9), rho=0.1, budget=ph.Budget(9))


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({}, "epsilon, or as rho"),
        ({"epsilon": 1, "rho": 1}, "not both"),
        ({"rho": 0}, "rho must be positive"),
        ({"rho": math.nan}, "rho must be finite"),
        ({"rho": 1, "label": 7}, "label must be text"),
    ],
)
def test_a_bad_cost_spends_nothing(given, words):
    budget = ph.Budget(rho=9)
    with pytest.raises((TypeError, ValueError), match=words):
        ph.median(ROWS, bounds=(0, 9), budget=budget, **given)
    assert budget.spent == (0, 0)


def test_an_estimator_takes_rho_in_place_of_its_default_epsilon_alone():
    X, budget = np.random.default_rng(0).normal(size=(6000, 1)), ph.Budget(rho=9)
    model = PrivateLinearRegression(rho=0.25, seed=0)
    for copy in clone(model), pickle.loads(pickle.dumps(model)), PrivateLinearRegression(seed=1):
        slopes = copy.set_params(budget=budget).fit(X, 2 * X[:, 0]).coef_
        assert slopes == pytest.approx([2], rel=1e-4)
    with pytest.raises(ValueError, match="not both"):
        PrivateLinearRegression(1.0, rho=0.25, budget=budget).fit(X, X[:, 0])
    assert budget.spent == (1, 0)


class Outside:
    def __init__(self, room):
        self.room, self.charges = room, []

    def check(self, epsilon, delta):
        return epsilon <= self.room

    def spend(self, epsilon, delta):
        self.charges.append((epsilon, delta))


@pytest.mark.parametrize("epsilon", [0.3, Fraction(3, 10), Fraction(1, 3), 0.1])
def test_an_outside_accountant_gets_the_least_floats_above_the_cost(epsilon):
    outside = Outside(1)
    ph.median(ROWS, epsilon, (0, 9), delta=1e-6, budget=outside, seed=0)
    for told, cost in zip(outside.charges[0], (epsilon, "1e-6"), strict=True):
        assert math.nextafter(told, 0) < Fraction(str(cost)) <= told


def test_a_call_that_just_fits_an_outside_accountant_runs_at_what_it_pays(monkeypatch):
    outside, costs = Outside(0.3), []
    draw = point.draw_answer
    monkeypatch.setattr(point, "draw_answer", lambda *a: costs.append(a[3].cost) or draw(*a))
    ph.median(ROWS, 0.3, (0, 9), budget=outside, seed=0)
    assert outside.charges == [(0.3, 0)] and costs[0].amount == Fraction(0.3) < Fraction(3, 10)
    for refused, error in ({"epsilon": 0.31}, ph.BudgetError), ({"rho": 0.1}, ValueError):
        with pytest.raises(error):
            ph.median(ROWS, bounds=(0, 9), budget=outside, **refused)
