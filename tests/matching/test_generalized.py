import numpy as np
import pytest
from scipy import stats

import phqueue as pq
from phqueue.matching import generalized_hyper_erlang, mixed_erlang

BELLCORE = [1, 4.223608867, 64.76315519, 1862.56902, 82474.05682, 5136387.714, 401427589.7]
BELLCORE += [3.572549639e10, 3.414146244e12, 3.397239832e14]


def distance(law):
    return np.sum((law.moments(10) / BELLCORE - 1) ** 2)


def assert_valid(laws, moments):
    for law in laws:
        checked = pq.PhaseType(law.alpha, law.T)
        assert checked.moments(len(moments)) == pytest.approx(moments, rel=1e-7)


@pytest.mark.parametrize(
    ("count", "order", "value"), [(3, 2, 3.051), (5, 3, 55.47), (7, 16, 0.0391)]
)
def test_horvaths_table_for_a_common_order(count, order, value):
    law = mixed_erlang(BELLCORE[:count])
    assert law.order == order and distance(law) == pytest.approx(value, rel=2e-3)


@pytest.mark.parametrize(
    ("orders", "value"),
    [((1, 4, 8), 0.00196), pytest.param((1, 2, 2, 15), 0.0056, marks=pytest.mark.slow)],
)
def test_horvaths_table_for_his_best_orders(orders, value):
    moments = BELLCORE[: 2 * len(orders) - 1]
    laws = generalized_hyper_erlang(moments, orders=orders, select=distance)
    assert any(score == pytest.approx(value, rel=0.01) for score in laws.scores)
    assert_valid(laws, moments)


def test_three_moments_give_every_root_of_the_eliminated_system():
    """For two branches, scan the first phase mean; the other unknowns then follow."""
    moments, (r, s) = [1, 1.45, 2.9], (2, 5)
    x = np.linspace(0.001, 3, 300_000)
    a1, a2, a3 = r * x, r * (r + 1) * x**2, r * (r + 1) * (r + 2) * x**3
    k = (s + 1) / s
    # (m2 - p a2)(1 - p) = k (1 - p a1)^2, a quadratic in the first weight p.
    A, B, C = a2 - k * a1**2, 2 * k * a1 - a2 - moments[1], moments[1] - k
    roots = []
    with np.errstate(all="ignore"):
        for sign in (1, -1):
            p = (-B + sign * np.sqrt(B**2 - 4 * A * C)) / (2 * A)
            y = (1 - p * a1) / (1 - p) / s
            miss = p * a3 + (1 - p) * s * (s + 1) * (s + 2) * y**3 - moments[2]
            crossing = (miss[:-1] * miss[1:] < 0) & (np.abs(miss[1:]) < 0.01) & (y[1:] > 0)
            roots += zip(p[1:][crossing], x[1:][crossing], y[1:][crossing], strict=True)
    t = np.geomspace(1e-4, 100, 5000)
    valid = [
        x
        for p, x, y in roots
        if np.all(
            p * stats.gamma.pdf(t, r, scale=x) + (1 - p) * stats.gamma.pdf(t, s, scale=y) >= 0
        )
    ]
    laws = generalized_hyper_erlang(moments, orders=(r, s))
    assert len(valid) > 1
    assert sorted(1 / rates[0].real for rates in laws.rates) == pytest.approx(
        sorted(valid), abs=1e-4
    )


def test_complex_rates_and_negative_weights_are_found():
    ring = pq.PhaseType([1, 0, 0], [[-1, 1, 0], [0, -1, 1], [0.2, 0, -1]])
    source = pq.mixture([ring, pq.PhaseType([0, 0, 1], ring.T)], [0.7, 0.3])
    laws = generalized_hyper_erlang(source.moments(5), max_total=5)
    assert_valid(laws, source.moments(5))
    own = laws.orders.index((1, 1, 1))
    assert np.abs(laws.rates[own].imag).max() > 0.1
    assert laws[own].pdf([0.5, 3, 20]) == pytest.approx(source.pdf([0.5, 3, 20]), rel=1e-6)
    assert min(weights.real.min() for weights in laws.weights) < 0


def test_selection():
    source = pq.PhaseType.hyper_erlang([0.4, 0.6], [2, 5], [0.5, 6])
    for select, reference in (
        ("moment_distance", source),
        ("relative_entropy", source),
        ("relative_entropy", source.rvs(20_000, 0)),
    ):
        laws = generalized_hyper_erlang(source.moments(3), 9, select=select, reference=reference)
        assert laws.orders[0] == (2, 5) and list(laws.scores) == sorted(laws.scores)


def test_moments_that_fewer_branches_match():
    assert generalized_hyper_erlang([2, 8, 48], 4)[0].order == 1


def test_refusals():
    with pytest.raises(pq.FitError, match="max_total"):
        generalized_hyper_erlang(pq.PhaseType.erlang(30, 1).moments(3), 3)
    with pytest.raises(pq.ModelTooLargeError, match="at most 7"):
        generalized_hyper_erlang(BELLCORE[:9])
    with pytest.raises(pq.InputError, match="reference"):
        generalized_hyper_erlang(BELLCORE[:3], select="moment_distance")
