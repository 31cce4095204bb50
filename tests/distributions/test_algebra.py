import numpy as np
import pytest
from scipy import stats

import phqueue as pq

PH = pq.PhaseType
X = PH([0.5, 0.1, 0.2], [[-8, 1, 2], [0, -6, 4], [3, 0, -3]])
Y = PH([0.3, 0.6], [[-2, 1], [0, -5]])
TIMES = np.array([0, 0.01, 0.4, 3, 30])


def test_sum_multiplies_transforms():
    np.testing.assert_allclose((X + Y).laplace(TIMES), X.laplace(TIMES) * Y.laplace(TIMES), 1e-13)
    assert sum([X, Y]) == X + Y


def test_scaling():
    for scaled in (2.5 * X, X * 2.5, np.float64(2.5) * X, X / 0.4):
        np.testing.assert_allclose(scaled.sf(2.5 * TIMES), X.sf(TIMES), 1e-12)


def test_minimum_multiplies_survival():
    np.testing.assert_allclose(pq.minimum(X, Y, X).sf(TIMES), X.sf(TIMES) ** 2 * Y.sf(TIMES), 1e-11)


def test_maximum_multiplies_cdfs():
    np.testing.assert_allclose(pq.maximum(X, Y).cdf(TIMES), X.cdf(TIMES) * Y.cdf(TIMES), 1e-12)


def test_mixture_averages_cdfs():
    mixed = pq.mixture([X, Y], [0.3, 0.7])
    np.testing.assert_allclose(mixed.cdf(TIMES), 0.3 * X.cdf(TIMES) + 0.7 * Y.cdf(TIMES), 1e-13)


@pytest.mark.parametrize("r", [0, 0.37, 25])
def test_excess_shifts_the_tail(r):
    np.testing.assert_allclose(X.excess(r).sf(TIMES), X.sf(TIMES + r), 1e-12)
    assert X.excess(r).atom == pytest.approx(X.cdf(r), rel=1e-13)


@pytest.mark.parametrize(
    ("operation", "message"),
    [
        (lambda: X + 1, "not phase-type"),
        (lambda: -1 * X, "factor of 0 or more"),
        (lambda: X * Y, "single number"),
        (lambda: 1e-320 * X, "range"),
        (lambda: X.excess(-1), "negative"),
        (lambda: pq.minimum(X, 3), "must be a PhaseType"),
        (lambda: pq.mixture([X, Y], [1]), "2 laws but 1"),
        (lambda: pq.mixture(X, [1]), "list of laws"),
        (lambda: pq.maximum(PH.erlang(900, 1), PH.erlang(900, 1)), "811,800 phases"),
    ],
)
def test_refusals(operation, message):
    with pytest.raises(pq.InputError, match=message):
        operation()


SAMPLED = {
    "cyclic with an atom": X,
    "chain with an atom": Y,
    "hyper-Erlang": PH.hyper_erlang([0.2, 0.5, 0.3], [3, 1, 40], [2, 2, 9]),
    "Coxian": PH.coxian([3, 3, 1, 8], [0.9, 0.5, 1]),
    "endless cycle": PH([1, 0], [[-1e8, 1e8], [1e8, -1e8 - 1]]),
}


@pytest.mark.parametrize("name", SAMPLED)
def test_samples_follow_the_law(name):
    law = SAMPLED[name]
    draws = law.rvs(20_000, random_state=3)
    assert np.mean(draws == 0) == pytest.approx(law.atom, abs=0.01)
    uniform = (law.cdf(draws[draws > 0]) - law.atom) / (1 - law.atom)
    assert stats.kstest(uniform, "uniform").pvalue > 0.01


def test_sampling_is_seeded_and_shaped():
    assert type(X.rvs(random_state=1)) is float
    assert X.rvs(0).shape == (0,)
    np.testing.assert_array_equal(
        X.rvs((2, 3), 5), X.rvs(6, np.random.default_rng(5)).reshape(2, 3)
    )
