import autograd.numpy as anp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import phqueue as pq
from phqueue import targets

LAW = pq.PhaseType.hyper_erlang([0.6, 0.4], [2, 3], [1 / 20, 1 / 60])
TIMES = LAW.ppf([0.2, 0.6])


@pytest.mark.parametrize("family", ["general", "coxian", "hyper_erlang", "acyclic"])
@pytest.mark.parametrize("kind", ["cdf", "density", "hazard", "laplace"])
def test_each_shape_in_each_family(family, kind):
    method, at = kind.replace("density", "pdf"), 1 / TIMES if kind == "laplace" else TIMES
    wanted = getattr(LAW, method)(at)
    fit = pq.fit_moments(LAW.moments(2), 8, family, targets=[getattr(targets, kind)(at, wanted)])
    assert fit.max_error < 1e-6
    assert_allclose(getattr(fit.dist, method)(at), wanted, rtol=0.01)
    assert fit.target_errors[0] == pytest.approx(
        np.abs(getattr(fit.dist, method)(at) - wanted).max(), abs=1e-12
    )


def test_a_function_of_the_users_own():
    def capped_mean(alpha, T):
        return anp.sum(
            anp.dot(anp.linalg.solve(-T.T, alpha), np.eye(len(T)) - targets.expm(100 * T))
        )

    for target in (targets.custom(capped_mean, 60), lambda alpha, T: capped_mean(alpha, T) - 60):
        law = pq.fit_moments([100, 25000], 6, targets=[target]).dist
        assert law.mean() - law.excess(100).mean() == pytest.approx(60, abs=1e-3)


def test_twenty_percentiles_recover_two_modes():
    law = pq.PhaseType.hyper_erlang([0.4, 0.6], [6, 18], [20, 12])
    probs = np.linspace(0.025, 0.975, 20)
    fit = pq.fit_moments(law.moments(5), 40, targets=[targets.quantiles(probs, law.ppf(probs))])
    x = law.ppf((np.arange(2000) + 0.5) / 2000)
    assert np.mean(law.logpdf(x) - fit.dist.logpdf(x)) < 0.004
    assert fit.max_error < 1e-4


def test_adam_takes_shapes_too():
    quick = pq.Adam(schedule=[(1, 2)], rate=0.1, steps=250)
    fit = pq.fit_moments([1], 2, "coxian", targets=[targets.cdf(0.5, 0.55)], optimizer=quick)
    assert fit.dist.cdf(0.5) == pytest.approx(0.55, abs=0.02)


def test_a_shape_that_contradicts_the_moments_is_reported():
    with pytest.warns(pq.ApproximationWarning, match="target 0 is missed"):
        fit = pq.fit_moments([1, 2], 4, targets=[targets.cdf(10, 0.5)])
    assert fit.max_error < 1e-6


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: targets.cdf([1, 2], [0.5]), "2 times but 1 probs"),
        (lambda: targets.cdf([1, 2], [0.6, 0.5]), "never falls"),
        (lambda: targets.quantiles([50], [1]), "0.95 for 95%"),
        (lambda: targets.density([-1], [1]), "negative"),
        (lambda: targets.hazard([1], [1], weight=[1, 2]), "2 weights"),
        (lambda: targets.expm(np.ones(3)), "square"),
        (lambda: pq.fit_moments([1], targets=[lambda alpha, T: float(T[0, 0])]), "autograd.numpy"),
        (lambda: pq.fit_distribution([1, 2]), "fit_samples"),
        (lambda: pq.fit_distribution(stats.lomax(2.5), moments=3), "only 2 finite"),
        (lambda: pq.fit_distribution(stats.norm(1, 1)), "negative"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(pq.InputError, match=message):
        make()


@pytest.mark.parametrize(
    ("law", "count"),
    [(stats.lognorm(0.6, scale=1e-9), 3), (stats.lomax(2.5), 2), (stats.gamma(3), 3)],
)
def test_a_scipy_law_is_fitted_in_the_moments_it_has_and_in_shape(law, count):
    fit = pq.fit_distribution(law, order=10)
    assert_allclose(fit.dist.moments(count), [law.moment(k + 1) for k in range(count)], rtol=1e-6)
    x = law.ppf(np.linspace(0.001, 0.999, 200))
    assert fit.moments.size == count and np.abs(fit.dist.cdf(x) - law.cdf(x)).max() < 0.003


def test_an_infinite_variance_is_fitted_with_a_warning():
    with pytest.warns(pq.ApproximationWarning, match="no finite variance"):
        fit = pq.fit_distribution(stats.lomax(1.5), order=10)
    assert fit.dist.mean() == pytest.approx(2)
    assert fit.dist.sf(20) == pytest.approx(stats.lomax.sf(20, 1.5), rel=0.1)


def test_a_law_keeps_its_atom_at_zero():
    delay = pq.PhaseType.erlang(30, 3).excess(12)
    fit = pq.fit_distribution(delay, order=6)
    t = np.linspace(0, 8, 50)
    assert fit.dist.atom == pytest.approx(stats.gamma(30, scale=1 / 3).cdf(12))
    assert fit.dist.sf(t) == pytest.approx(stats.gamma(30, scale=1 / 3).sf(12 + t), abs=1e-4)
    assert fit.dist.moments(3) == pytest.approx(delay.moments(3)) and fit.max_error < 1e-6
