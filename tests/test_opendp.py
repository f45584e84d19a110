"""The measurement inside the real OpenDP."""

import math
from fractions import Fraction

import numpy as np
import pytest

dp = pytest.importorskip("opendp.prelude")

from privhull_rs.opendp import make_tukey_median  # noqa: E402

dp.enable_features("contrib", "honest-but-curious")

ROWS = np.random.default_rng(0).normal([10, -20], 1, (2000, 2))
VECTORS = dp.vector_domain(dp.atom_domain(T=float, nan=False))


def table(**more):
    return dp.numpy.array2_domain(num_columns=2, T=float, **more)


def test_it_composes_with_opendps_own_measurements():
    space = VECTORS, dp.symmetric_distance()
    count = space >> dp.t.then_count() >> dp.m.then_laplace(2.0)
    clamp = space >> dp.t.then_clamp((0.0, 5.0))
    ours = clamp >> make_tukey_median(*clamp.output_space, 1.0, (-99, 99))
    both = dp.c.make_composition([count, ours])
    assert both.map(1) == 1.5 and both.map(3) == 4.5
    noisy_count, release = both(ROWS[:, 0].tolist())
    assert abs(noisy_count - 2000) < 80 and release.exact == (5,)


def test_a_context_finds_epsilon_and_stops_at_its_budget():
    dp.register(make_tukey_median, name="centre")
    context = dp.Context.compositor(
        data=ROWS,
        privacy_unit=dp.unit_of(contributions=2),
        privacy_loss=dp.loss_of(epsilon=2.0),
        split_evenly_over=2,
        domain=table(),
    )
    for _ in range(2):
        release = context.query().centre(bounds=(-1e6, 1e6)).release()
        assert release.epsilon == pytest.approx(0.5) and release.neighbours == "add_remove"
        assert release.point == pytest.approx([10, -20], abs=0.5)
    with pytest.raises(ValueError, match="allowance"):
        context.query().centre(bounds=(-1e6, 1e6)).release()


@pytest.mark.parametrize(
    ("metric", "neighbours"),
    [
        (dp.symmetric_distance, "add_remove"),
        (dp.insert_delete_distance, "add_remove"),
        (dp.change_one_distance, "replace"),
        (dp.hamming_distance, "replace"),
    ],
)
def test_the_metric_sets_the_neighbours_and_the_map_rounds_up(metric, neighbours):
    measurement = make_tukey_median(
        table(size=2000), metric(), 0.7, (-99, 99), depth_confidence=0.9
    )
    release = measurement(ROWS)
    assert (release.neighbours, release.epsilon) == (neighbours, 0.7) and release.min_share > 0.3
    assert measurement.map(1) == 0.7
    for rows in range(40):
        loss = measurement.map(rows)
        assert math.nextafter(loss, -1) < rows * Fraction(0.7) <= loss


def test_no_rows_neither_raise_nor_warn():
    for domain, data in [(table(), np.empty((0, 2))), (VECTORS, [])]:
        assert not make_tukey_median(domain, dp.symmetric_distance(), 1, (0, 1), risk=1e-12)(data)


@pytest.mark.parametrize(
    ("domain", "metric", "change", "words"),
    [
        (dp.numpy.array2_domain(T=float), dp.symmetric_distance(), {}, "num_columns"),
        (dp.vector_domain(dp.atom_domain(T=str)), dp.symmetric_distance(), {}, "of numbers"),
        (VECTORS, dp.l1_distance(T=float), {}, "input_metric"),
        (table(), dp.symmetric_distance(), {"bounds": [(0, 1)] * 3}, "3 entries"),
        (table(), dp.symmetric_distance(), {"method": "cooling"}, "method"),
    ],
)
def test_bad_arguments_raise_before_any_data_is_seen(domain, metric, change, words):
    with pytest.raises(ValueError, match=words):
        make_tukey_median(domain, metric, **{"bounds": (0, 1), "epsilon": 1, **change})


@pytest.mark.parametrize("domain", [table(), VECTORS])
def test_replacing_rows_needs_a_public_size(domain):
    with pytest.raises(ValueError, match="needs a size"):
        make_tukey_median(domain, dp.change_one_distance(), 1, (-99, 99))


def test_under_zcdp_it_costs_rho_times_the_squared_distance():
    ours = make_tukey_median(VECTORS, dp.symmetric_distance(), bounds=(-99, 99), rho=0.125)
    count = (VECTORS, dp.symmetric_distance()) >> dp.t.then_count() >> dp.m.then_gaussian(2.0)
    both = dp.c.make_composition([count, ours])
    assert both.output_measure == dp.zero_concentrated_divergence()
    assert (ours.map(1), ours.map(3), both.map(1)) == (0.125, 1.125, 0.25)
    release = both([5.0] * 2000)[1]
    assert (release.exact, release.rho, release.epsilon) == ((5,), 0.125, None)


def test_a_context_in_zcdp_takes_rho():
    dp.register(make_tukey_median, name="concentrated_centre")
    context = dp.Context.compositor(
        ROWS, dp.unit_of(contributions=2), dp.loss_of(rho=1.0), split_evenly_over=2, domain=table()
    )
    query = context.query().concentrated_centre(epsilon=None, rho=0.125, bounds=(-1e6, 1e6))
    assert query.release().rho == 0.125
    with pytest.raises((dp.OpenDPException, ValueError)):
        context.query().concentrated_centre(epsilon=None, rho=0.13, bounds=(0, 1)).release()


def test_it_needs_no_bounds():
    measurement = make_tukey_median(table(), dp.symmetric_distance(), 1.0, near=(0, 1))
    assert measurement(ROWS * 1e20).point == pytest.approx([1e21, -2e21], rel=0.1)
    assert measurement.map(2) == 2
