import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import least_squares

import phqueue as pq
from phqueue.matching import minimal_acyclic

UNITS = [1.0, 1e-9, 1e9, 0.1, 7 / 3, 3600.0]


def in_unit(moments, unit):
    return [m * unit ** (j + 1) for j, m in enumerate(moments)]


def erlang_moments(k):
    return [1, (k + 1) / k, (k + 1) * (k + 2) / k**2]


def chain_moments(alpha, means):
    """Three moments of phases in series, with `means` listed from the exit backwards."""
    h, moments = np.ones(len(means)), []
    for j in (1, 2, 3):
        h = np.cumsum(means * h)
        moments.append(math.factorial(j) * alpha @ h)
    return np.array(moments)


def check(moments):
    law = minimal_acyclic(moments)
    pq.PhaseType(law.alpha, law.T)
    assert law.alpha.sum() == pytest.approx(1, abs=1e-15)
    assert law.cdf(0) == 0
    assert not np.tril(law.T, -1).any()
    np.testing.assert_allclose(law.moments(len(moments)), moments, rtol=1e-9)
    return law


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize(
    ("moments", "order"),
    [
        ([2], 1),
        ([1, 2], 1),
        ([1, 2, 6], 1),
        ([1, 1.25], 4),
        ([1, 1.3], 4),
        ([1, 50], 2),
        (erlang_moments(2), 2),
        (erlang_moments(3), 3),
        (erlang_moments(4), 4),
        (erlang_moments(49), 49),
        ([10, 125, 8400], 6),
        ([10, 525, 31400], 8),
        ([1, 2, 12], 3),  # two phases would need an infinitely slow one
        ([1, 3, 13.5], 3),  # two phases would need an atom
        ([1, 1.75, 49 / 12], 4),  # likewise three, where the two lower bounds meet
        ([1, 3, 10], 10),
        ([3, 14, 90], 2),  # rates 1 and 1/2 in series: the upper bound of two phases
        ([1.5, 4, 15], 2),  # exponential or Erlang-2 of one rate: the lower bound
    ],
)
def test_known_orders_in_any_time_unit(moments, order, unit):
    assert check(in_unit(moments, unit)).order == order


def test_two_moments_give_the_textbook_laws():
    p = (1 + math.sqrt(3 / 5)) / 2
    balanced = pq.PhaseType.hyperexponential([p, 1 - p], [2 * p, 2 * (1 - p)])
    np.testing.assert_allclose(minimal_acyclic([1, 5]).moments(6), balanced.moments(6))
    assert np.ptp(np.diag(minimal_acyclic([1, 1.3]).T)) == 0


@given(st.floats(-2.3, 8))
def test_two_moments_use_the_fewest_phases(log_scv):
    scv = 10**log_scv
    expected = 2 if scv > 1 + 3e-11 else math.ceil(1 / scv - 1e-9)
    assert check([1, 1 + scv]).order == expected


@given(st.floats(-2, 6), st.floats(-2, 6), st.floats(-9, 9))
def test_any_feasible_triple_is_matched(log_scv, log_excess, log_unit):
    m2 = 1 + 10**log_scv
    check(in_unit([1, m2, m2**2 * (1 + 10**log_excess)], 10**log_unit))


@pytest.mark.parametrize("k", [1, 2, 5, 30])
@pytest.mark.parametrize("step", [1e-14, 1e-11, 3e-11, 1e-9, 1e-6])
def test_the_surroundings_of_erlang_moments(k, step):
    for second in (-1, 0, 1):
        for third in (-10, -3, 0, 3, 10):
            law = check(np.multiply(erlang_moments(k), [1, 1 + second * step, 1 + third * step]))
            assert k <= law.order <= k + 2


def test_no_acyclic_law_has_fewer_phases_than_the_match_of_its_moments():
    rng = np.random.default_rng(0)
    for _ in range(600):
        order = rng.integers(1, 8)
        means = np.exp(rng.normal(size=order) * rng.choice([0, 0.05, 0.5, 2]))
        alpha = rng.dirichlet(np.full(order, 0.2)) * rng.choice([0, 0.05, 1])
        alpha[-1] += 1 - alpha.sum()
        assert minimal_acyclic(chain_moments(alpha, means)).order <= order


@pytest.mark.parametrize("moments", [[1, 1.4, 2.4], [1, 1.45, 4], [1, 3, 12.5], [1, 1.6, 3.3]])
def test_a_search_reaches_the_moments_with_that_order_and_not_with_less(moments):
    def closest(order):
        def residuals(z):
            alpha = z[:order] ** 2 / np.sum(z[:order] ** 2)
            return np.log(chain_moments(alpha, z[order:] ** 2) / moments)

        starts = np.random.default_rng(1).uniform(0.1, 1, (4, 2 * order))
        return min(np.abs(least_squares(residuals, z, max_nfev=60).fun).max() for z in starts)

    order = check(moments).order
    assert closest(order) < 1e-5
    assert closest(order - 1) > 1e-4


@pytest.mark.parametrize(
    ("moments", "error", "words"),
    [
        ([1, 3, 5], pq.InfeasibleMomentsError, "moment"),
        ([1, 0.5], pq.InfeasibleMomentsError, "variance"),
        ([2, 4], pq.InfeasibleMomentsError, "constant"),
        ([1, 3, 9], pq.InfeasibleMomentsError, "zero or one fixed value"),
        ([1, 1 + 1e-9], pq.ModelTooLargeError, "limit"),
        ([1, 3, 9 + 1e-8], pq.ModelTooLargeError, "limit"),
        ([1, 2, 6, 24], pq.InputError, "at most three"),
        ([], pq.InputError, "empty"),
        ([1, math.nan], pq.InputError, "finite"),
        ([-1], pq.InputError, "-1"),
    ],
)
def test_refusals_name_the_cause(moments, error, words):
    with pytest.raises(error, match=words):
        minimal_acyclic(moments)
