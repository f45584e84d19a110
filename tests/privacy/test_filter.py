"""The privacy filter checks each share before it draws, and no child escapes its parent's limit."""

import math
import pickle
import random
from fractions import Fraction

import numpy as np
import pytest

from privhull_rs._privacy import Allowance, Concentrated, Neighbours, PrivacyFilter, Pure
from privhull_rs._privacy.filter import Overdraft
from privhull_rs._privacy.seeds import make_rng

HALF, DELTA = Fraction(1, 2), Fraction(1, 10**6)


def paid(cost=None, delta=DELTA, neighbours=Neighbours.ADD_REMOVE):
    allowance = Allowance(cost or Pure(Fraction(1)), delta, neighbours, Fraction(1, 100))
    return PrivacyFilter(allowance, make_rng(0))


ZEROS = np.zeros((2, 2), object)
PRIMITIVES = {
    "count": lambda privacy, share: privacy.noisy_count("step", share, 0),
    "lower bound": lambda privacy, share: privacy.lower_bound("step", share, 0, HALF),
    "histogram": lambda privacy, share: privacy.noisy_histogram("step", share, [0, 0]),
    "counts": lambda privacy, share: privacy.noisy_counts("step", share, [0, 0]),
    "vector": lambda privacy, share: privacy.noisy_vector("step", share, [0, 0], 100),
    "moment": lambda privacy, share: privacy.noisy_moment("step", share, ZEROS, 100).tolist(),
    "draw": lambda privacy, share: privacy.exponential("step", share, lambda b, x: x.below(999)),
}
CONVERSIONS = {
    "person": lambda privacy: privacy.for_each_row(2),
    "sample": lambda privacy: privacy.on_sample(HALF),
    "parts": PrivacyFilter.for_parts,
    "pure": PrivacyFilter.as_pure,
    "concentrated": PrivacyFilter.as_concentrated,
    "groups": lambda privacy: privacy.partition("groups", 3),
}
TAKERS_OF_DELTA = {
    "step": lambda privacy: privacy.take_delta(),
    "rho": lambda privacy: isinstance(privacy.as_concentrated().cost, Concentrated),
    "groups": lambda privacy: privacy.partition("groups", 2).allowance.delta,
}


@pytest.mark.parametrize("share", [HALF + Fraction(1, 10**30), math.nextafter(0.5, 1), -HALF])
@pytest.mark.parametrize("primitive", PRIMITIVES.values(), ids=PRIMITIVES)
def test_a_refused_step_draws_nothing_and_costs_nothing(primitive, share):
    tried, untried = paid(), paid()
    assert primitive(tried, HALF) == primitive(untried, HALF)
    with pytest.raises(Overdraft):
        primitive(tried, share)
    assert tried.spending == [("step", HALF)]
    assert primitive(tried, 0.5) == primitive(untried, 0.5)
    assert tried.left == 0 and tried.coins().words(4).tolist() == untried.coins().words(4).tolist()


def test_a_sampler_that_raises_has_been_paid_for():
    privacy = paid()
    with pytest.raises(ZeroDivisionError):
        privacy.exponential("step", HALF, lambda base, bits: 1 / 0)
    assert privacy.left == HALF


def test_children_compete_for_what_their_parent_has():
    parent = paid()
    first, second = parent.share(Fraction(3, 4)), parent.share(Fraction(3, 4)).rest()
    first.noisy_count("first", 1, 0)
    with pytest.raises(Overdraft):
        second.noisy_count("second", HALF, 0)
    second.noisy_count("second", Fraction(1, 3), 0)
    assert parent.left == 0
    assert parent.spending == [("first", Fraction(3, 4)), ("second", Fraction(1, 4))]


def test_what_a_child_leaves_goes_back():
    parent = paid()
    parent.share(HALF).noisy_count("step", HALF, 0)
    assert parent.rest().cost == Pure(Fraction(3, 4))


def test_risk_is_handed_out_once_and_a_guess_takes_none():
    parent = paid()
    assert parent.share(HALF, Fraction(3, 4)).risk == Fraction(3, 400)
    assert not parent.guess(HALF).allowance.promises
    with pytest.raises(Overdraft):
        parent.share(HALF, HALF)
    assert parent.rest().risk == Fraction(1, 400) and parent.risk_left == 0


@pytest.mark.parametrize("convert", CONVERSIONS.values(), ids=CONVERSIONS)
def test_a_conversion_is_paid_for_at_once(convert):
    top = paid()
    earlier, parent = top.share(1), top.share(HALF, 1)
    convert(parent)
    assert (parent.left, parent.risk_left, top.left) == (0, 0, HALF)
    with pytest.raises(Overdraft):
        convert(parent)
    with pytest.raises(Overdraft):
        convert(earlier)


@pytest.mark.parametrize("second", TAKERS_OF_DELTA.values(), ids=TAKERS_OF_DELTA)
@pytest.mark.parametrize("first", TAKERS_OF_DELTA.values(), ids=TAKERS_OF_DELTA)
def test_the_delta_is_given_once_whichever_child_takes_it(first, second):
    parent = paid()
    children = parent.share(HALF), parent.share(HALF)
    assert first(children[0]) and parent.used_delta
    try:
        again = second(children[1])
    except Overdraft:
        again = None
    assert not again


@pytest.mark.parametrize("seed", range(30))
def test_no_order_of_shares_and_steps_spends_more_than_the_whole(seed):
    rng, filters, losses = random.Random(seed), [paid()], []
    for _ in range(60):
        privacy, share = rng.choice(filters), Fraction(rng.randint(1, 8), 8)
        try:
            if rng.random() < 0.6:
                filters.append(rng.choice([privacy.share, privacy.guess, privacy.rest])(share))
            else:
                losses.append(privacy.exponential("step", share, lambda base, _: math.log(base)))
        except Overdraft:
            pass
    [(_, recorded)] = filters[0].spending
    assert recorded == 1 - filters[0].left <= 1
    assert sum(losses) == pytest.approx(recorded)


def test_groups_have_their_own_bits_wherever_they_are_drawn():
    def words(partition, group):
        return partition.filter_for(group).coins().words(2).tolist()

    parent = paid()
    partition, other = (parent.share(HALF).partition("groups", 2) for _ in range(2))
    assert words(pickle.loads(pickle.dumps(partition)), ("a",)) == words(partition, ("a",))
    groups = [("a",), ("b",), ("a", "b"), ("a', 'b",), (1,), ("1",)]
    drawn = [tuple(words(each, group)) for each in (partition, other) for group in groups]
    assert len(set(drawn)) == len(drawn)


def test_groups_are_refused_where_a_row_may_be_replaced():
    with pytest.raises(AssertionError, match="two groups"):
        paid(neighbours=Neighbours.REPLACE).partition("groups", 2)


def test_no_key_shows_in_a_repr():
    privacy = paid()
    assert repr(privacy.secret()) == "Secret()"
    assert "Secret()" in repr(privacy.partition("groups", 2))
