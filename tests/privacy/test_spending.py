"""Every call, down every route, spends no more than it claims, and records what it spends.

To cover a new call or route, add a `Route`.
"""

from collections import Counter
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from itertools import product
from unittest.mock import patch

import numpy as np
import pytest

import privhull_rs as ph
from privhull_rs._calls.options import Options
from privhull_rs._calls.pipeline import check
from privhull_rs._calls.point import read_people
from privhull_rs._domain import estimate, policy
from privhull_rs._domain.rows import Rows
from privhull_rs._methods.answer import draw_answer
from tests.support.meter import Meter, spying

pytestmark = [
    pytest.mark.filterwarnings(f"ignore::privhull_rs.{kind}Warning")
    for kind in ("Refusal", "Accuracy", "Mixing")
]

NORMAL = np.random.default_rng(0).normal(size=(6000, 8))
PLANE = NORMAL[:700, :2]
# So many rows are far that the deepest point is outside the grid of the near ones.
FAR = np.arange(2000)[:, None] % 5 // 2 == [0, 1]
TWO_SCALES = np.where(FAR, 1e9 * (5 + NORMAL[:2000, :2]), NORMAL[:2000, :2])
SPARSE = np.where(np.arange(6000)[:, None] < [6000, 6000, 1200], NORMAL[:, :3], np.nan)
# The first of three groups is a narrow band, which bins do not suit.
NARROW = NORMAL[:6000, :1] * np.where(np.arange(6000)[:, None] % 6 < 2, 1e-4, 1)
BOX = {"bounds": (-9, 9)}
FIXED = {**BOX, "step": 0.25}


def on_table(function):
    def call(rows, people, options):
        table = rows if people is None else np.column_stack([rows, people])
        unit = {} if people is None else {"privacy_unit": rows.shape[1]}
        release = function(table, **options, **unit)
        return getattr(release, "centre", release)

    return call


median, interior_point = on_table(ph.median), on_table(ph.interior_point)
depth_regions = on_table(ph.depth_regions)


def quantiles(rows, people, options):
    table = {f"x{j}": column for j, column in enumerate(rows.T)}
    unit = {} if people is None else {"privacy_unit": "who"}
    ph.quantiles(table | ({"who": people} if unit else {}), **options, **unit)


def quantiles_by(rows, people, options):
    table, unit = in_groups(rows, people)
    ph.quantiles_by(table, "key", **options, **unit)


def in_groups(rows, people):
    """Three groups. A person has two rows in each of two of them."""
    table = {f"x{j}": column for j, column in enumerate(rows.T)}
    table["key"] = np.arange(len(rows)) // 2 % 3
    unit = {} if people is None else {"privacy_unit": "who"}
    table |= {} if people is None else {"who": people // 2}
    return table, unit


def median_by(rows, people, options):
    (table, unit), releases = in_groups(rows, people), []

    def keep(real, *given):
        releases.extend(real(*given))
        return releases

    with spying("_calls.groups.call.release_each", keep):
        ph.median_by(table, "key", **options, **unit)
    return releases[0][1]


def on_workers(rows, people, options, membership=False):
    """The steps of a Spark call, on rows of which the driver may hold only a sample."""
    unit = {} if people is None else {"privacy_unit": rows.shape[1]}
    call = check(Options(membership=membership, **options, **unit))
    table, _ = read_people(rows if people is None else np.column_stack([rows, people]), call)
    bound = call.bind(table)
    privacy, held = bound.pay_for_rows(rows_per_person=1), Rows(table, bound.domain.space)
    held.most_held = len(rows) // 4
    answer = draw_answer(held, bound.domain, bound.goal, privacy)
    return bound.release(answer, privacy.used_delta, bound.spending(privacy))


def opendp(rows, people, options):
    dp = pytest.importorskip("opendp.prelude")
    from privhull_rs.opendp import make_tukey_median

    dp.enable_features("contrib", "honest-but-curious")
    options = {name: value for name, value in options.items() if name != "seed"}
    replaced = options.pop("neighbours") == "replace"
    domain = dp.vector_domain(dp.atom_domain(T=float), size=len(rows) if replaced else None)
    metric = dp.change_one_distance() if replaced else dp.symmetric_distance()
    return make_tukey_median(domain, metric, **options)(rows[:, 0].tolist())


def estimator(name, rows, people, options):
    estimators = pytest.importorskip("privhull_rs.estimators", exc_type=ImportError)
    targets = rows[:, 0] + rows[:, -1]
    if name == "PrivateLinearClassifier":
        targets, options = (targets > 0).astype(int), options | {"classes": (0, 1)}
    features = dict(enumerate(rows[:, :-1].T))
    if people is not None:
        features, options = features | {"who": people}, options | {"privacy_unit": "who"}
    assert getattr(estimators, name)(**options).fit(features, targets).found_


regression = partial(estimator, "PrivateLinearRegression")
classifier = partial(estimator, "PrivateLinearClassifier")

MEASURES, RELATIONS, UNITS = ("epsilon", "delta", "rho"), ("replace", "add_remove"), (False, True)


@dataclass(frozen=True)
class Route:
    call: object
    rows: object
    options: dict
    # The steps and rules that it must reach, with commas between. A repeat must be reached twice.
    reaches: str
    avoids: str = ""
    # What one row costs. A person costs more, so that every variant has about the same noise.
    epsilon: float = 2
    measures: tuple = MEASURES
    relations: tuple = RELATIONS
    units: tuple = UNITS
    found: bool = True
    setting: object = nullcontext
    # Whether the call prices a replaced row as two, as Spark's do.
    hidden: bool = False

    def variants(self):
        return product(self.measures, self.relations, self.units)

    def run(self, measure, relation, unit):
        options = {"neighbours": relation, "seed": 0, **self.options}
        changed = 2 if relation == "replace" else 1
        if unit:
            options["rows_per_unit"], changed = 2, 2 * changed
        if self.call in (median_by, quantiles_by):
            del options["neighbours"]
            options["groups_per_unit"] = 2 if unit else 1
        epsilon = self.epsilon * changed
        options |= {"rho": epsilon**2 / 8} if measure == "rho" else {"epsilon": epsilon}
        options |= {"delta": 1e-6} if measure == "delta" else {}
        people = np.arange(len(self.rows)) // 2 if unit else None
        with self.setting(), Meter(options, self.hidden).watching() as meter:
            release = self.call(self.rows, people, options)
        meter.check(None if release is None else release.spending)
        return meter, release


def few_rows_for_depth():
    return patch.dict(policy.AUTO_ROWS, dict.fromkeys(policy.AUTO_ROWS, 250))


@contextmanager
def no_centres():
    uncached = estimate.scale_shares.__wrapped__
    with (
        patch.object(policy, "MOST_CENTRE_SHARE", 0),
        patch.object(estimate, "scale_shares", uncached),
    ):
        yield


NO_DELTA = {"measures": ("epsilon", "rho")}
PAPER = {"relations": ("replace",), "units": (False,)}
GROUPED = {"relations": ("add_remove",)}
KEYS = {"groups": [0, 1, 2, 9]}
BESIDE = {"depth_confidence": 0.9, "confidence": 0.9}
ON_LINE = np.round(NORMAL[:120, :1]) * [1, 1]

ROUTES = {
    "one column": Route(median, NORMAL[:500, :1], {}, "medians"),
    "many columns": Route(median, NORMAL[:1500], {}, "medians"),
    "sparse columns": Route(
        median, SPARSE, {"method": "directions"},
        "counts of cells, counts of cells, medians, medians"),
    "columns, with all beside": Route(
        median, NORMAL[:1500, :3], {"method": "directions", **BESIDE},
        "medians, bound on depth, intervals"),
    "wide, with all beside": Route(median, NORMAL[:3000], BESIDE, "bound on depth, intervals"),
    "a given grid": Route(median, PLANE, FIXED, "count of rows, point", "test of the grid"),
    "bounds that fit": Route(median, PLANE, BOX, "test of the grid, point", "spreads"),
    "bounds that do not fit": Route(
        median, PLANE + 37, {"bounds": (-1e17, 1e17)}, "test of the grid, spreads, point"),
    "no centres": Route(
        interior_point, PLANE, {}, "spreads, point", "centres", setting=no_centres),
    "centres": Route(interior_point, NORMAL[:1500, :2], {}, "centres, spreads, far rows, point"),
    "a wider grid": Route(median, TWO_SCALES, {}, "far rows, far rows, far rows, point, point"),
    "a refusal": Route(median, PLANE * [1, np.nan], {}, "count of rows", "point", found=False),
    "a subsample": Route(
        median, NORMAL[:2000, :2], FIXED | BESIDE, "on_sample, point, bound on depth, intervals",
        setting=few_rows_for_depth),
    "adaptive": Route(interior_point, NORMAL[:300, :3], {"method": "adaptive", **FIXED}, "point"),
    "exact": Route(median, PLANE[:60], {"method": "exact", **FIXED}, "point", **PAPER),
    "exact, on a flat": Route(
        interior_point, ON_LINE, {"method": "exact", **BOX, "step": 1},
        "test for a flat, choice of a flat, point", epsilon=20, **PAPER),
    "cooling": Route(
        median, NORMAL[:60, :1], {"method": "cooling", "delta": 1e-4, **FIXED}, "point",
        **PAPER, **NO_DELTA),
    "a total": Route(
        interior_point, np.c_[NORMAL[:, :6].round(2), NORMAL[:, :2].round(2) @ [2, 3]],
        {"depth_confidence": 0.9}, "for_parts, for_parts, for_parts, certificate, bound on depth",
        epsilon=3),
    "a relation": Route(
        interior_point, np.c_[NORMAL[:, :6], NORMAL[:, 0]], {},
        "on_sample, relations, relations, relations, on_sample, certificate", epsilon=2),
    "isotropic": Route(
        median, NORMAL[:, :3], {"method": "isotropic", "depth_confidence": 0.9}, "bound on depth"),
    "isotropic, by auto": Route(
        interior_point, NORMAL[:, :4] ** 2, {}, "skew, deeper point", epsilon=4,
        setting=few_rows_for_depth),
    "a wide hull": Route(interior_point, NORMAL[:, :7], {}, "count of rows", epsilon=4),
    "regions": Route(
        depth_regions, NORMAL[:1500, :2], {"confidence": 0.9},
        "point, intervals, shape, counts in rings and sectors, limits of the columns, "
        "scales of the regions",
        **NO_DELTA),
    "groups": Route(median_by, NORMAL[:900, :1], KEYS, "pooling, spreads, medians", **GROUPED),
    "groups, not pooled": Route(
        median_by, NORMAL[:1800, :2], {**KEYS, "pooled": False, "risk": 0.01, **BESIDE},
        "point, bound on depth, intervals", "pooling", epsilon=4, **GROUPED),
    "wide groups": Route(median_by, NORMAL, KEYS, "pooling, medians", **GROUPED),
    "chosen keys": Route(
        median_by, NORMAL[:1500, :2], {"delta": 1e-6}, "keys, pooling, point", epsilon=4,
        **GROUPED, **NO_DELTA),
    "quantiles": Route(quantiles, NORMAL[:1500, :2], {"confidence": 0.9}, "intervals"),
    "quantiles of groups": Route(
        quantiles_by, NORMAL[:3000, :1], {**KEYS, "confidence": 0.9}, "intervals", **GROUPED),
    "quantiles of drawn groups": Route(
        quantiles_by, NARROW, {**KEYS, "margins": True}, "test for gaps", **GROUPED),
    "quantiles of small groups": Route(
        quantiles_by, NORMAL[:240, :1], {**KEYS, "margins": True}, "", **GROUPED),
    "quantiles of chosen keys": Route(
        quantiles_by, NORMAL[:1500, :2], {"delta": 1e-6}, "keys", **GROUPED, **NO_DELTA),
    "workers": Route(
        on_workers, NORMAL[:3000, :1], BESIDE, "count of rows, on_sample, medians, intervals",
        hidden=True),
    "workers, by depth": Route(on_workers, NORMAL[:2000, :2], {}, "on_sample, point", hidden=True),
    "workers, by sums": Route(
        on_workers, NORMAL[:, :3], {"method": "isotropic"}, "count of rows", hidden=True),
    "opendp": Route(opendp, NORMAL[:500, :1], {}, "medians", units=(False,), **NO_DELTA),
    "regression": Route(regression, NORMAL[:3000, :3], {"method": "newton"}, "", epsilon=4),
    "logistic": Route(classifier, NORMAL[:3000, :3], {"method": "newton"}, "", epsilon=4),
    "coefficients": Route(
        regression, NORMAL[:1000, :2], {"method": "sequential"}, "coefficients", epsilon=4,
        **NO_DELTA),
    "halfspace": Route(
        classifier, NORMAL[:600, :2], {"method": "hull"}, "for_parts", epsilon=4, **NO_DELTA),
}  # fmt: skip


def listed(names):
    return Counter(filter(None, names.split(", ")))


@pytest.mark.parametrize("name", ROUTES)
def test_each_route_spends_what_it_claims_and_records(name):
    route = ROUTES[name]
    for variant in route.variants():
        meter, release = route.run(*variant)
        assert release is None or release.found == route.found, variant
        assert not listed(route.reaches) - meter.reached, variant
        assert not listed(route.avoids) & meter.reached, variant


@pytest.mark.parametrize("name", ROUTES)
def test_an_overdraft_is_seen_on_each_route(name):
    route = ROUTES[name]
    greedy = spying(f"{FILTER}._pay", lambda real, *given: real(*given) * Fraction(21, 20))
    with greedy, pytest.raises(AssertionError, match=r"overdrawn|than recorded|misrecorded"):
        route.run(*next(route.variants()))


FILTER, ALLOWANCE = "_privacy.filter.PrivacyFilter", "_privacy.allowance.Allowance"
MORE = Fraction(21, 20)


def more_cost(real, *given):
    child = real(*given)
    return replace(child, cost=MORE * child.cost)


def less_noise(real, cost, *given):
    return real(MORE * cost, *given)


def narrower(real, scales, rng):
    return real([(scale / MORE, count) for scale, count in scales], rng)


def as_if_added(real, privacy, *given):
    added = replace(privacy.allowance, neighbours=type(privacy.neighbours).ADD_REMOVE)
    with patch.object(privacy, "allowance", added):
        return real(privacy, *given)


def more_risk(real, *given):
    child = real(*given)
    return replace(child, risk=MORE * child.risk)


PURE, RHO = ("epsilon", "replace", False), ("rho", "replace", False)
APPROXIMATE, PERSON = ("delta", "replace", False), ("epsilon", "add_remove", True)
RHO_PERSON = ("rho", "add_remove", True)
OVERDRAFTS = {
    "a count": ("_privacy.noise.for_counts", less_noise, "a given grid", PURE),
    "a Gaussian count": ("_privacy.noise.for_counts", less_noise, "a given grid", RHO),
    "a histogram": (f"{FILTER}.noisy_histogram", as_if_added, "regions", PURE),
    "a Gaussian histogram": (f"{FILTER}.noisy_histogram", as_if_added, "regions", RHO),
    "a vector": ("_privacy.noise.for_vector", less_noise, "isotropic", PURE),
    "a Gaussian vector": ("_privacy.noise.for_vector", less_noise, "isotropic", RHO),
    "a draw": ("_privacy.filter.exp_below", lambda real, x: real(MORE * x), "one column", PURE),
    "a draw in rho": ("_privacy.costs.root_below", lambda f, x: f(MORE * x), "one column", RHO),
    "a draw's relation": (f"{FILTER}.exponential", as_if_added, "a given grid", PURE),
    "a share": (f"{ALLOWANCE}.share", more_cost, "one column", PURE),
    "a share's risk": (f"{ALLOWANCE}.share", more_risk, "centres", PURE),
    "a guess": (f"{ALLOWANCE}.guess", more_cost, "no centres", PURE),
    "a person": (f"{ALLOWANCE}.for_each_row", more_cost, "one column", PERSON),
    "a person in rho": (
        "_privacy.costs.Concentrated.for_rows", lambda _, cost, rows: cost / rows,
        "one column", RHO_PERSON),
    "no rule for people": (f"{FILTER}.for_each_row", lambda _, own, rows: own, "workers", PERSON),
    "a sample": (f"{ALLOWANCE}.on_sample", more_cost, "a subsample", PURE),
    "a sample that is too large": (
        f"{FILTER}.on_sample", lambda real, own, rate: real(own, rate / MORE), "workers", PURE),
    "groups": (f"{ALLOWANCE}.for_each_group", more_cost, "groups", PERSON),
    "the groups' risk": (f"{ALLOWANCE}.for_each_group", more_risk, "groups", PERSON),
    "a person's groups": (
        f"{FILTER}.partition", lambda real, *given: real(*given[:3]), "groups", RHO_PERSON),
    "the keys' delta": (
        "_methods.groups.key_threshold", lambda real, own: real(own) - 1, "chosen keys", PERSON),
    "parts": (f"{FILTER}.for_parts", lambda _, own: own.rest(), "halfspace", PERSON),
    "rho as epsilon": (f"{ALLOWANCE}.as_pure", more_cost, "exact, on a flat", RHO),
    "delta as rho": (f"{ALLOWANCE}.as_concentrated", more_cost, "many columns", APPROXIMATE),
}  # fmt: skip


@pytest.mark.parametrize("name", OVERDRAFTS)
def test_an_overdraft_is_seen_in_each_primitive_and_each_rule(name):
    target, faulty, route, variant = OVERDRAFTS[name]
    with spying(target, faulty), pytest.raises(AssertionError, match=r"overdraw|recorded"):
        ROUTES[route].run(*variant)


def test_the_pool_has_one_row_of_each_person_in_a_released_group():
    keys = np.r_[np.arange(2400) % 3, np.arange(3, 603)]
    data, seen = {"k": keys, "who": np.arange(3000) // 6, "x": NORMAL[:3000, 0]}, []
    limits = {"privacy_unit": "who", "rows_per_unit": 2, "groups_per_unit": 3}
    with spying("_methods.groups.pool", lambda f, *a: seen.append(a[0].sizes()) or f(*a)):
        assert len(ph.median_by(data, "k", 20, delta=1e-9, seed=0, **limits)["k"]) == 3
    assert seen == [(400, 0)]
